package encoder

import (
	"context"

	"github.com/csiss/csiss/bitstream"
)

const maxTries = 24

// search keeps the largest payload that fits a budget.
type search struct {
	budget, least, most int
	best                []byte
}

func (s *csSegment) newSearch(budget int) *search {
	// A long song takes any size that keeps the stream within its limits, and its
	// misses partly cancel. A short one can afford more tries.
	under, over := 0.8*sizeShortfall, 0.9*sizeExcess
	if s.job.Header.Segments < 16 {
		under, over = 0.004, 0.002
	}
	if s.part.strict {
		over = 0
	}
	return &search{budget: budget, least: budget - max(int(under*float64(budget)), 1), most: budget + int(over*float64(budget))}
}

// offer says whether a payload is the best so far.
func (s *search) offer(payload []byte) bool {
	better := len(payload) <= s.most && len(payload) > len(s.best)
	if better {
		s.best = payload
	}
	return better
}

func (s *search) done() bool { return len(s.best) >= s.least }

// fitStep searches for the step that meets the budget, and returns the octaves of
// the best. The first try usually does.
func (s *csSegment) fitStep(search *search) (best float64) {
	const reach, resolution = 32, 1.0 / 128 // octaves
	budget, fine, coarse := float64(search.budget), -float64(reach), float64(reach)
	// Outliers cost less than under a true Gaussian, so predict runs a little high.
	// Version 2, and a segment that must not go over, aim lower.
	miss := float64(-0.006 * budget)
	if s.part.strict || s.job.Header.Version >= bitstream.Version2 {
		miss = float64(0.002 * budget)
	}
	for try := 0; try < maxTries && coarse-fine > resolution; try++ {
		octaves := float64((fine + coarse) / 2)
		if try < 3 {
			octaves = s.solve(budget-miss, fine, coarse)
		}
		payload := s.pack(octaves)
		if search.offer(payload) {
			best = octaves
		}
		if search.done() {
			break
		}
		if miss = float64(len(payload)) - s.predict(octaves); len(payload) > search.budget {
			fine = octaves
		} else {
			coarse = octaves
		}
	}
	return best
}

// fitCount searches for the number of samples that meets the budget at a fixed
// step, up to a multiple of those planned.
func (s *csSegment) fitCount(ctx context.Context, search *search, octaves, maxMultiple float64) error {
	multiple := 1.0
	for try := 1; try <= maxTries && ctx.Err() == nil; try++ {
		payload, count := s.pack(octaves), len(s.times)
		if search.offer(payload); search.done() {
			break
		}
		multiple = min(multiple*float64(search.budget)/float64(len(payload)+1), maxMultiple)
		if s.draw(multiple); s.view.err != nil {
			return s.view.err
		}
		if len(s.times) == count && len(payload) < search.budget {
			break // there are no more to be had
		}
	}
	return ctx.Err()
}
