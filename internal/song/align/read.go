package align

import (
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// pieceFrames is how much is read at a time.
const pieceFrames = 1 << 14

// Levels is a clip's energy in each of some short pieces.
type Levels []float32

// Total returns the clip's energy.
func (l Levels) Total() float64 { return float64(kernel.Sum(l)) }

// Between returns the energy in a stretch of frames, as if it were even within each piece.
func (l Levels) Between(from, to int64) (sum float64) {
	for i := max(from, 0) / pieceFrames; i < int64(len(l)) && i*pieceFrames < to; i++ {
		inside := min(to, (i+1)*pieceFrames) - max(from, i*pieceFrames)
		sum += float64(l[i]) * float64(inside) / pieceFrames
	}
	return sum
}

// loud returns the starts of up to count windows, spread over the frames from first to end in which the clip sounds.
func (l Levels) loud(first, end int64, window, count int) (starts []int64) {
	const quiet = 0.1 // of the mean energy
	least := quiet * l.Between(first, end) * float64(window) / float64(max(end-first, 1))
	for start := first; start+int64(window) <= end; start += int64(window) {
		if l.Between(start, start+int64(window)) > least {
			starts = append(starts, start)
		}
	}
	for i := 0; i < count && len(starts) > count; i++ {
		starts[i] = starts[i*(len(starts)-1)/max(count-1, 1)]
	}
	return slices.Clip(starts[:min(count, len(starts))])
}

// mono returns the sum of a clip's channels, from a frame on. A fault gives silence, since survey has reported it.
func mono(clip *audio.Clip, start int64, frames int) []float32 {
	channels := audio.NewBuffer(clip.Channels, frames)
	_ = clip.ReadAt(channels, start)
	for _, channel := range channels[1:] {
		kernel.Add(channels[0], channels[0], channel)
	}
	return channels[0]
}

// decimate sums runs of a signal's samples. factor is a power of two.
func decimate(x []float32, factor int) []float32 {
	for ; factor > 1; factor /= 2 {
		half := make([]float32, len(x)/2)
		kernel.SumPairs(half, x)
		x = half
	}
	return x
}

// survey reads all of a clip, and returns its levels and a copy in mono, decimated by a factor.
func survey(ctx context.Context, clip *audio.Clip, factor int) (Levels, []float32, error) {
	levels := make(Levels, clip.Frames/pieceFrames+1)
	coarse, piece := make([]float32, 0, len(levels)*pieceFrames/factor), audio.NewBuffer(clip.Channels+1, pieceFrames)
	for i := range levels {
		if err := ctx.Err(); err != nil {
			return nil, nil, err
		}
		if err := clip.ReadAt(piece[1:], int64(i)*pieceFrames); err != nil {
			return nil, nil, err
		}
		sum, spare := piece[0], piece[1]
		clear(sum)
		for _, channel := range piece[1:] {
			levels[i] += float32(kernel.Energy(channel))
			kernel.Add(sum, sum, channel)
		}
		for len(sum) > pieceFrames/factor {
			kernel.SumPairs(spare[:len(sum)/2], sum)
			sum, spare = spare[:len(sum)/2], sum
		}
		coarse = append(coarse, sum...)
	}
	return levels, coarse, nil
}
