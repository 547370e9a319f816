package inpaint

import (
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The edges of a synthesiser's waveform are as unforeseen as clicks. These tell them apart.

// recurs tells whether what happens at a place happens twice more at even
// intervals, as the edges of a pulse wave do.
func (s autoregression) recurs(where span) bool {
	const jitter = 2 // a period is no whole number of samples
	start := int(where.start)
	shape := s.residual[start:min(int(where.end)+2*jitter, len(s.residual))]
	energy := kernel.Dot(shape, shape)
	var lags []int
	for at := range len(s.residual) - len(shape) {
		other := s.residual[at:][:len(shape)]
		// The distance between the two must be small beside either.
		if cross := kernel.Dot(shape, other); cross > 0.6*energy && max(at-start, start-at) > len(shape) && energy+kernel.Dot(other, other)-2*cross < 0.25*energy {
			lags = append(lags, at-start)
		}
	}
	for _, lag := range lags {
		for _, third := range []int{-lag, 2 * lag} {
			if i, _ := slices.BinarySearch(lags, third-jitter); i < len(lags) && lags[i] <= third+jitter {
				return true
			}
		}
	}
	return false
}

// commonplace tells whether the frame is full of jolts as sharp as that at a
// place, as one of a pulse wave is even while its pitch or width changes.
func (s autoregression) commonplace(where span) bool {
	const (
		likeness   = 0.7
		mostOthers = 7 // in three hops: more than heavy crackle has
	)
	size, others := kernel.MaxAbs(s.residual[where.start:min(int(where.end)+1, len(s.residual))]), 0
	for t := 0; t < len(s.residual); t++ {
		if abs(s.residual[t]) > likeness*size && (t < int(where.start) || t > int(where.end)) {
			others, t = others+1, t+clickOrder
		}
	}
	return others > mostOthers
}

// isStep tells whether the signal only jumps far, from one value to another, at a
// place whose excess peaks at so many dB. A click goes beyond both and comes back.
func isStep(x []float64, where span, excess float64) bool {
	const longest, overshoot = 8, 0.25
	around := x[where.start-1 : where.end+1]
	jump := abs(around[len(around)-1] - around[0])
	return where.length() <= longest && jump > rms(x) && excess > decibels(jump/5) &&
		slices.Max(around)-slices.Min(around) < (1+overshoot)*jump
}
