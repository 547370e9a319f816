package model

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// Refinement describes steps that follow the evidence with no low-rank model:
// each variance moves by the ratio of the gradient's two parts, summed over its
// neighbours. They make a good start for an NTF, and at the end recover detail
// that its rank cannot hold.
type Refinement struct {
	Steps   int
	Floor   float32 // added to every variance
	Threads int     // 0 means every core
	// Reach is how far the neighbourhood extends, in frames and in bins: the
	// number of passes of the filter [1 2 1]. Two passes come close to a
	// Gaussian with a deviation of one.
	FrameReach, BinReach int
	// Inertia is evidence, in the units of Weight, that each variance is right
	// as it stands. It holds still those of which the data say little.
	Inertia float32
}

// Refine improves variance in place.
func Refine(ctx context.Context, variance Tensor, posterior Posterior, how Refinement) error {
	for range how.Steps {
		evidence, err := posterior.Expect(ctx, variance)
		if err != nil {
			return err
		}
		if err := how.Step(ctx, variance, evidence); err != nil {
			return err
		}
	}
	return nil
}

// Step moves variance once, given the evidence that it led to.
func (how Refinement) Step(ctx context.Context, variance Tensor, evidence Evidence) error {
	if len(variance.Data) == 0 {
		return nil
	}
	return parallel.For(ctx, how.Threads, variance.Tracks, func(_, track int) {
		up, down := newSmoother(how, variance.Bins), newSmoother(how, variance.Bins)
		ratio := kernel.Make[float32](variance.Bins)
		weight := kernel.Make[float32](variance.Bins)
		kernel.Fill(weight, 1)
		for ahead := -how.FrameReach; ahead < variance.Frames+how.FrameReach; ahead++ {
			// Past either end, the last frame repeats.
			if ahead < variance.Frames {
				frame := max(ahead, 0)
				kernel.Div(ratio, evidence.Power.Row(track, frame), variance.Row(track, frame))
				if evidence.Weight.Data != nil {
					weight = evidence.Weight.Row(track, frame)
				}
			}
			numerator, denominator := up.push(ratio), down.push(weight)
			if frame := ahead - how.FrameReach; frame >= 0 {
				kernel.Rescale(variance.Row(track, frame), numerator, denominator, how.Inertia, how.Floor)
			}
		}
	})
}

// smoother filters a stream of rows with a binomial kernel, in the cache.
type smoother struct {
	history  [][3][]float32 // for each pass over frames, its last three inputs
	lines    [2][]float32   // a row, with its end entries repeated on both sides
	binReach int
}

func newSmoother(how Refinement, bins int) *smoother {
	s := &smoother{history: make([][3][]float32, how.FrameReach), binReach: how.BinReach}
	for pass := range s.history {
		for i := range 3 {
			s.history[pass][i] = kernel.Make[float32](bins)
		}
	}
	for i := range s.lines {
		s.lines[i] = kernel.Make[float32](bins + 2*how.BinReach)
	}
	return s
}

// push takes the next row, and returns the smoothed row of FrameReach rows ago.
func (s *smoother) push(row []float32) []float32 {
	line, spare := s.lines[0], s.lines[1]
	inner := line[s.binReach:][:len(row)]
	// Each pass writes straight into the oldest row of the next.
	input := func(pass int) []float32 {
		if pass == len(s.history) {
			return inner
		}
		rows := &s.history[pass]
		rows[0], rows[1], rows[2] = rows[1], rows[2], rows[0]
		return rows[2]
	}
	copy(input(0), row)
	for pass := range s.history {
		rows := s.history[pass]
		kernel.Binomial(input(pass+1), rows[0], rows[1], rows[2])
	}
	for i := range s.binReach {
		line[i], line[len(line)-1-i] = inner[0], inner[len(inner)-1]
	}
	for range s.binReach {
		n := len(line) - 2
		kernel.Binomial(spare[:n], line[:n], line[1:n+1], line[2:])
		line, spare = spare[:n], line
	}
	return line
}
