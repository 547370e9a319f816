package declip

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
)

// detectExact finds the sides whose flat tops are exact but for dither, at one
// level for the whole recording. A few such tops are enough.
func detectExact(ctx context.Context, clip *audio.Clip) (Clipping, error) {
	// Each side is studied from its peak, and from under a few stray samples.
	tops, lower := make([]top, 2*clip.Channels), make([]top, 2*clip.Channels)
	highest := make([][]float32, len(tops))
	err := scan(ctx, clip, func(side int, signal []float32, from, to int) {
		highest[side] = keepHighest(highest[side], signal[from:to])
	})
	if err != nil {
		return nil, err
	}
	for i, values := range highest {
		if len(values) > 0 {
			tops[i].peak, lower[i].peak = values[len(values)-1], values[0]
		}
	}
	for _, pass := range []func(top *top, signal []float32, from, to int){(*top).findDepths, (*top).findCorners} {
		err := scan(ctx, clip, func(side int, signal []float32, from, to int) {
			if pass(&tops[side], signal, from, to); lower[side].peak < tops[side].peak {
				pass(&lower[side], signal, from, to)
			}
		})
		if err != nil {
			return nil, err
		}
	}
	for i := range tops {
		if lower[i].clipped() && (!tops[i].clipped() || lower[i].width < tops[i].width/8) {
			tops[i] = lower[i]
		}
	}
	clipping := make(Clipping, clip.Channels)
	for i := range tops {
		if tops[i].clipped() {
			*clipping[i/2].side(i % 2) = tops[i].side()
		}
	}
	// A few samples say little by themselves, but enough when they stop just
	// where another side is known to clip.
	for i := range tops {
		for j := range tops {
			if known := &tops[j]; known.clipped() && !tops[i].clipped() && abs(tops[i].peak-known.peak) <= known.tolerance() {
				side := known.side()
				side.Level = min(side.Level, tops[i].peak)
				*clipping[i/2].side(i % 2) = side
			}
		}
	}
	return clipping, nil
}

// mostStrays is how many samples may lie beyond an exact level.
const mostStrays = 15

// keepHighest adds to the highest positive samples so far, which ascend, those of a signal.
func keepHighest(highest, signal []float32) []float32 {
	for _, x := range signal {
		if x > 0 && (len(highest) <= mostStrays || x > highest[0]) {
			at, _ := slices.BinarySearch(highest, x)
			if highest = slices.Insert(highest, at, x); len(highest) > mostStrays+1 {
				highest = slices.Delete(highest, 0, 1)
			}
		}
	}
	return highest
}

const (
	// Depths under the peak are counted in bins of a quarter octave, from 2⁻²⁴
	// of the peak to 2⁻² of it. Bin 0 is the peak itself.
	binsPerOctave = 4
	bins          = 22*binsPerOctave + 1
	// The pile may be as wide as 2⁻³ of the peak.
	widestBin = bins - 1 - binsPerOctave
	// finestStep, as a share of the peak, is the least difference that is not
	// put down to rounding.
	finestStep = 1.0 / (1 << 17)
)

// top studies the greatest values of a signal, up to a peak, in two passes.
type top struct {
	peak float32

	step    float32    // of the quantiser near the peak; 0 until one is seen
	highest [4]float32 // distinct values, descending
	bins    [bins]struct {
		count   int64
		sum     float64 // of depths
		deepest float32
	}

	measured      bool
	width, centre float32 // depths of the pile at the peak
	piled         bool
	byChance      float64 // how many samples an unclipped signal would have in the pile

	run             int // samples so far in the present flat top
	entry           edge
	corners, curves int // flat tops of each kind
	bits            float64
	distinct        []edge // the entries of the first few tops that are unlike any before
}

func (t *top) findDepths(signal []float32, from, to int) {
	if t.peak == 0 {
		return
	}
	near, rounding := 0.75*t.peak, t.peak/(1<<20)
	for i := from; i < to; i++ {
		x := signal[i]
		if x <= near || x > t.peak {
			continue
		}
		// Differences of every order are multiples of the quantiser's step.
		slope, before := x-signal[i-1], signal[i-1]-signal[i-2]
		for _, change := range [...]float32{slope, slope - before, slope - 2*before + signal[i-2] - signal[i-3]} {
			if change = abs(change); change > rounding && (t.step == 0 || change < t.step) {
				t.step = change
			}
		}
		if last := len(t.highest) - 1; x > t.highest[last] && !slices.Contains(t.highest[:], x) {
			t.highest[last] = x
			slices.SortFunc(t.highest[:], func(a, b float32) int { return cmp.Compare(b, a) })
		}
		depth, bin := t.peak-x, 0
		if depth > 0 {
			bin = min(max(int(math.Ceil(binsPerOctave*(math.Log2(float64(depth/t.peak))+24))), 1), bins-1)
		}
		r := &t.bins[bin]
		r.count, r.sum, r.deepest = r.count+1, r.sum+float64(depth), max(r.deepest, depth)
	}
}

// gridStep returns the spacing of the highest values, if they lie on a grid,
// or else 0. It catches encodings such as µ-law, which are coarsest at the top.
func (t *top) gridStep() float32 {
	if t.highest[len(t.highest)-1] == 0 {
		return 0
	}
	step := t.peak
	for i, x := range t.highest[1:] {
		step = min(step, t.highest[i]-x)
	}
	for _, x := range t.highest {
		if steps := float64((t.peak - x) / step); steps > 12 || math.Abs(steps-math.Round(steps)) > 0.01 {
			return 0
		}
	}
	return step
}

// measurePile finds the width at which the samples near the peak most outnumber
// those just under them.
func (t *top) measurePile() {
	t.measured, t.step = true, max(t.step, t.gridStep(), finestStep*t.peak)
	const leastContrast = 1.5
	var count int64
	var sum float64
	best := leastContrast
	for bin, r := range t.bins[:widestBin+1] {
		if r.count == 0 {
			continue
		}
		count, sum = count+r.count, sum+r.sum
		var under int64
		for _, next := range t.bins[bin+1:] {
			if next.deepest <= 2*r.deepest+1.5*t.step {
				under += next.count
			}
		}
		// Noise spreads a pile evenly about its centre, unless full scale cut off
		// its upper half. What merely trails away under the peak is no blur.
		centre, trail := float32(sum/float64(count)), count-t.bins[0].count
		even := centre >= r.deepest/4
		halved := r.deepest <= 8*t.step && trail >= count/32 && trail > 8*(under+1)
		if contrast := float64(count) / float64(under+1); contrast > best && (even || halved) {
			best, t.piled, t.width, t.centre = contrast, true, r.deepest, centre
		}
	}
	// Under a smooth peak, the count of samples grows with the root of the depth.
	reach := max(t.peak/32, 4*t.tolerance())
	count = 1
	for _, r := range t.bins {
		if r.deepest > t.width && r.deepest <= reach {
			count += r.count
		}
	}
	t.byChance = float64(count) * math.Sqrt(float64(t.tolerance()/reach))
}

// tolerance is how much samples of one flat top may differ.
func (t *top) tolerance() float32 { return t.width + t.step }

func (t *top) side() Side {
	level := t.peak - t.centre
	if t.width == 0 {
		return Side{Level: level}
	}
	// Half a step more keeps rounding from leaving out the pile's lowest value.
	return Side{Level: level, Blur: t.width - t.centre + t.step/2}
}

func abs(x float32) float32 { return max(x, -x) }
