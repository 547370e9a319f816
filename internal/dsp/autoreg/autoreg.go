// Package autoreg fits autoregressive models, and interpolates with them. They
// see single samples where a spectrogram sees frames, so they serve to find
// clicks and to give inpainting a start.
package autoreg

import (
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Filter turns a signal into its prediction error: e[t] = Σ Filter[i]·x[t−i].
// Its first entry is 1.
type Filter []float64

// Burg fits a filter of at most the given order to pieces of one signal, by
// Burg's method. The pieces are not changed.
func Burg(order int, pieces ...[]float64) Filter {
	forward, backward := make([][]float64, len(pieces)), make([][]float64, len(pieces))
	for i, piece := range pieces {
		forward[i], backward[i] = slices.Clone(piece), slices.Clone(piece)
	}
	filter, mirror := append(make(Filter, 0, order+1), 1), make([]float64, order+1)
	var least float64
	for len(filter) <= order {
		var cross, energy float64
		count := 0
		for i, f := range forward {
			if len(f) == 0 {
				continue
			}
			f, b := f[1:], backward[i][:len(f)-1]
			forward[i], backward[i] = f, b
			cross, energy, count = cross+kernel.Dot(f, b), energy+kernel.Dot(f, f)+kernel.Dot(b, b), count+len(f)
		}
		if len(filter) == 1 {
			least = 1e-12 * energy // below this there is only rounding to fit
		}
		if energy <= least || count < len(filter) {
			break
		}
		reflection := -2 * cross / energy
		for i, f := range forward {
			kernel.AddScaled(f, backward[i], reflection)
			kernel.Combine(backward[i], backward[i], f, 1-reflection*reflection, reflection)
		}
		filter = append(filter, 0)
		kernel.Reverse(mirror[:len(filter)], filter)
		kernel.AddScaled(filter, mirror, reflection)
	}
	return filter
}

// Order returns how many earlier samples a prediction takes.
func (f Filter) Order() int { return len(f) - 1 }

// Residual returns the prediction error of x. It is zero for the first samples,
// which have too little past.
func (f Filter) Residual(x []float64) []float64 {
	residual := make([]float64, len(x))
	if order := f.Order(); len(x) > order {
		for i, tap := range f {
			kernel.AddScaled(residual[order:], x[order-i:], tap)
		}
	}
	return residual
}

// Slope returns, for each sample, half the derivative of the residual's energy.
func (f Filter) Slope(residual []float64) []float64 {
	slope := make([]float64, len(residual))
	for i, tap := range f[:min(len(f), len(residual))] {
		kernel.AddScaled(slope[:len(slope)-i], residual[i:], tap)
	}
	return slope
}

// Solve takes the slope at some consecutive samples. It returns what to
// subtract from them to leave the least residual energy. gains[i] is how much
// more energy goes when sample i may change too, and not only those before it;
// by symmetry, a reversed slope gives the gains from the other end.
//
// It is Levinson's recursion, so the cost is quadratic in the length.
func (f Filter) Solve(slope []float64) (excess, gains []float64) {
	n := len(slope)
	lags := make([]float64, n) // of the filter's autocorrelation, from n−1 down to 0
	for lag := range min(n, len(f)) {
		lags[n-1-lag] = kernel.Dot(f[lag:], f)
	}
	excess, gains = make([]float64, n), make([]float64, n)
	if n == 0 {
		return excess, gains
	}
	forward, backward := make([]float64, n), make([]float64, n)
	pivot := lags[n-1] * (1 + 1e-13) // the margin keeps rounding from making it singular
	forward[0], backward[n-1] = 1, 1
	for i := range n {
		row, mirror := lags[n-1-i:n-1], backward[n-1-i:]
		if i > 0 {
			reflection := -kernel.Dot(row, forward) / pivot
			if !(reflection*reflection < 1) {
				break
			}
			kernel.AddScaled(forward[:i+1], mirror, reflection)
			kernel.Reverse(mirror, forward[:i+1])
			pivot *= 1 - reflection*reflection
		}
		innovation := slope[i] - kernel.Dot(row, excess)
		kernel.AddScaled(excess[:i+1], mirror, innovation/pivot)
		gains[i] = innovation * innovation / pivot
	}
	return excess, gains
}

// Interpolate replaces x[start:end] with the values that leave the least
// residual energy. Beyond its ends x counts as zero.
func (f Filter) Interpolate(x []float64, start, end int) {
	order := f.Order()
	around := make([]float64, end-start+2*order)
	copy(around[max(order-start, 0):order], x[max(start-order, 0):])
	copy(around[order+end-start:], x[end:])
	excess, _ := f.Solve(f.Slope(f.Residual(around))[order:][:end-start])
	kernel.Scale(x[start:end], excess, -1)
}
