package shrink

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/model"
)

// medianSeconds is how far the median over time reaches on either side.
const medianSeconds = 0.22

// binReach is the same over frequency. It grows with the frequency, as a drum's
// width does: a fixed reach takes a kick drum for a partial.
func binReach(bin int) int { return min(max(bin/3, 2), 24) }

// SplitByMedians starts two layers whose signals sum to the given one. In the
// tonal layer's frame, a median over time keeps what is steady and one over
// frequency keeps what is sudden; each layer gets its share of the two.
func SplitByMedians(ctx context.Context, signal [][]float32, sampleRate int, tonal, transient *Layer) error {
	if err := tonal.Analyze(ctx, signal); err != nil {
		return err
	}
	power := tonal.Power()
	steady, sudden := model.NewTensor(power.Tracks, power.Frames, power.Bins), model.NewTensor(power.Tracks, power.Frames, power.Bins)
	frames := min(max(int(math.Round(medianSeconds*float64(sampleRate)*2/float64(tonal.window))), 2), 32)
	err := parallel.For(ctx, len(tonal.frames), 2*power.Tracks, func(_, i int) {
		track := i / 2
		if i%2 == 0 {
			from, to := power.Slice(track, track+1).Data, steady.Slice(track, track+1).Data
			for bin := range power.Bins {
				runningMedian(to[bin:], from[bin:], power.Frames, power.Bins, func(int) int { return frames })
			}
			return
		}
		for frame := range power.Frames {
			runningMedian(sudden.Row(track, frame), power.Row(track, frame), power.Bins, 1, binReach)
		}
	})
	if err != nil {
		return err
	}
	mask := sudden.Data
	kernel.Add(mask, mask, steady.Data)
	kernel.AddConst(mask, mask, 1e-30)
	kernel.Div(mask, steady.Data, mask)
	kernel.Mul(tonal.Re.Data, tonal.Re.Data, mask)
	kernel.Mul(tonal.Im.Data, tonal.Im.Data, mask)
	rest, err := tonal.Signal(ctx)
	if err != nil {
		return err
	}
	Direct(signal).Residual(rest)
	return transient.Analyze(ctx, rest)
}

// runningMedian filters count values that lie stride apart. The window shrinks at
// the ends. Its reach must not change by more than one from a value to the next.
func runningMedian(dst, x []float32, count, stride int, reach func(i int) int) {
	var sorted []float32 // the values from first up to end
	first, end := 0, 0
	for i := range count {
		for ; first < i-reach(i); first++ {
			at, _ := slices.BinarySearch(sorted, x[first*stride])
			sorted = append(sorted[:at], sorted[at+1:]...)
		}
		for ; end <= min(i+reach(i), count-1); end++ {
			value, at := x[end*stride], len(sorted)
			for sorted = append(sorted, value); at > 0 && sorted[at-1] > value; at-- {
				sorted[at], sorted[at-1] = sorted[at-1], value
			}
		}
		dst[i*stride] = sorted[len(sorted)/2]
	}
}
