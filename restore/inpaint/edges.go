package inpaint

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"gonum.org/v1/gonum/floats"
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
	return slices.ContainsFunc(lags, func(lag int) bool { return evenlySpaced(lags, lag, jitter) })
}

// markPulseTrains takes for edges the clicks that come evenly, as the pulses of a note do that is too low for recurs.
func markPulseTrains(clicks []click, sampleRate int) {
	const (
		lowestHertz = 20
		mostChange  = 6  // dB
		glide       = 25 // a period may change by one part in so many
	)
	for i, k := range clicks {
		var lags []int
		for _, other := range clicks {
			if lag := int(other.start - k.start); lag != 0 && max(lag, -lag) < 2*sampleRate/lowestHertz &&
				abs(other.peak-k.peak) < mostChange && 4*other.length() > 3*k.length() && 4*k.length() > 3*other.length() {
				lags = append(lags, lag)
			}
		}
		slices.Sort(lags)
		clicks[i].edge = slices.ContainsFunc(lags, func(lag int) bool {
			period := max(lag, -lag)
			return period < sampleRate/lowestHertz && evenlySpaced(lags, lag, period/glide)
		})
	}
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

// isSplice tells whether one sound gives way to another at a place, as when a synthesiser starts a
// note or a gate opens under other instruments. From there on the signal has another value, slope
// and curvature, and those three explain the jolt nearly as well as all the samples of a click would.
func (s autoregression) isSplice(where span, at int) bool {
	const reach, terms, leastShare = 2, 3, 0.8
	// The prediction error that a step causes is the running sum of the filter, that of a ramp the
	// running sum of that, and so on. They are made orthonormal.
	var shapes [terms][]float64
	response := slices.Clone([]float64(s.filter))
	for i := range shapes {
		floats.CumSum(response, response)
		shapes[i] = slices.Clone(response)
		for _, earlier := range shapes[:i] {
			kernel.AddScaled(shapes[i], earlier, -kernel.Dot(shapes[i], earlier))
		}
		kernel.Scale(shapes[i], shapes[i], 1/math.Sqrt(kernel.Dot(shapes[i], shapes[i])))
	}
	_, gains := s.filter.Solve(s.slope[where.start:where.end])
	asClick := kernel.Sum(gains) - float64(where.length()-terms)*samplePenalty*s.deviation*s.deviation
	for t := at - reach; t <= at+reach; t++ {
		var asSplice float64
		for _, shape := range shapes {
			asSplice += math.Pow(kernel.Dot(shape, s.residual[t:]), 2)
		}
		if asSplice > leastShare*asClick {
			return true
		}
	}
	return false
}

// evenlySpaced tells whether some ordered lags hold one that makes an even row of three with 0 and a given lag.
func evenlySpaced(lags []int, lag, slack int) bool {
	return slices.ContainsFunc([]int{-lag, 2 * lag}, func(third int) bool {
		i, _ := slices.BinarySearch(lags, third-slack)
		return i < len(lags) && lags[i] <= third+slack
	})
}

// staysInRange tells whether a signal goes hardly further at a place than it does elsewhere.
func staysInRange(x []float64, where span) bool {
	return kernel.MaxAbs(x[where.start:where.end]) < 1.15*max(kernel.MaxAbs(x[:where.start]), kernel.MaxAbs(x[where.end:]))
}
