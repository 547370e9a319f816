package encoder

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/portable"
)

const maxTries = 24

// goal is the size that a payload should have, in bytes.
type goal struct {
	budget      int
	least, most int     // any size between these will do
	miss        float64 // by which predict is expected to fall short
}

// fit lets the step of the samples drawn meet the goal: quality hardly changes with
// a slightly different step, and it saves drawing again. It leaves the largest payload that fits in best.
// If none does, the empty one says that no track has samples.
func (s *csSegment) fit(ctx context.Context, g goal) error {
	s.best = s.best[:0]
	switch s.measure(); {
	case s.view.err != nil:
		return s.view.err
	case s.SamplesPerSecond > 0:
		s.offer(s.pack(0), goal{most: math.MaxInt})
		return nil
	case s.Bits > 0:
		// At a step that rounds nearly everything to zero, more samples say nothing more.
		return s.fitCount(ctx, g, 0, 2)
	}
	if octaves := s.fitStep(g); len(s.best) < g.least {
		// The size jumps with the step where a signal has few values, such as clicks or dither.
		return s.fitCount(ctx, g, octaves, 8)
	}
	return nil
}

// offer keeps the payload just packed if it is the best so far, and says whether it is.
func (s *csSegment) offer(payload []byte, g goal) bool {
	better := len(payload) <= g.most && len(payload) > len(s.best)
	if better {
		s.best, s.packed = payload, s.best
	}
	return better
}

// fitStep searches for the step that meets the goal, and returns the octaves of
// the best. The first try usually does.
func (s *csSegment) fitStep(g goal) (best float64) {
	const reach, resolution = 32, 1.0 / 128 // octaves
	miss, fine, coarse := g.miss, -float64(reach), float64(reach)
	for try := 0; try < maxTries && coarse-fine > resolution; try++ {
		octaves := float64((fine + coarse) / 2)
		if try < 3 {
			octaves = s.solve(float64(g.budget)-miss, fine, coarse)
		}
		payload := s.pack(octaves)
		if s.offer(payload, g) {
			best = octaves
		}
		if len(s.best) >= g.least {
			break
		}
		if miss = float64(len(payload)) - s.predict(octaves); len(payload) > g.budget {
			fine = octaves
		} else {
			coarse = octaves
		}
	}
	return best
}

// fitCount searches for the number of samples that meets the goal at a fixed
// step, up to a multiple of those planned.
func (s *csSegment) fitCount(ctx context.Context, g goal, octaves, maxMultiple float64) error {
	multiple := 1.0
	for try := 1; try <= maxTries && ctx.Err() == nil; try++ {
		payload, count := s.pack(octaves), len(s.times)
		if s.offer(payload, g); len(s.best) >= g.least {
			break
		}
		multiple = min(multiple*float64(g.budget)/float64(len(payload)+1), maxMultiple)
		if s.draw(multiple); s.view.err != nil {
			return s.view.err
		}
		if s.measure(); len(s.times) == count && len(payload) < g.budget {
			break // there are no more to be had
		}
	}
	return ctx.Err()
}

// expectedBits returns what a sample of a track costs where it has that power.
func (p *csPlan) expectedBits(track *csTrack, power float64) float64 {
	if p.Bits == 1 {
		return 1
	}
	// The floor leaves a quiet passage some bytes, which a finer step will use.
	return max(sampleBits(power/(track.step*track.step)), 0.25)
}

// bisect returns about the least x in [low, high] for which past holds; past must never turn false as x grows.
func bisect(low, high float64, rounds int, past func(x float64) bool) float64 {
	for range rounds {
		if middle := float64((low + high) / 2); past(middle) {
			high = middle
		} else {
			low = middle
		}
	}
	return high
}

// sampleBits returns the entropy of a rounded Gaussian whose variance is given in squared steps.
func sampleBits(variance float64) float64 {
	if variance >= 0.5 {
		return float64(portable.Log2(2*math.Pi*math.E*(variance+1.0/12)) / 2)
	}
	narrow := [...]float64{0.001, 0.047, 0.312, 0.785, 1.241, 1.658, 1.658} // at 1/64, 1/32 and so on
	place := portable.Log2(max(64*variance, 1))
	i := int(place)
	return narrow[i] + float64((narrow[i+1]-narrow[i])*(place-float64(i)))
}
