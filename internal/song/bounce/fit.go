package bounce

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// fit is the least-squares account of one file, the whole, as a sum of others, its
// parts: each goes through a filter of its own, and their sum through a gain for each
// window. Powers are shares of the whole's, under its weights.
type fit struct {
	parts       []part
	unexplained float64
	bestBand    float64 // the least share of one band that the filters leave unexplained
	// With only a gain for each part, and with the parts as they are:
	unexplainedByGains, unexplainedBySum float64
}

type part struct {
	file     int
	gain     float64 // in the fit by gains
	raw      float64 // its power before the filter
	filtered float64 // and after
	share    float64 // the inner product with the whole, after the filter: Pratt's measure of importance
}

// fit explains a whole by the files, whose spectra are given.
func (s *survey) fit(whole *spectra, files []int, spectra []*spectra) fit {
	n := len(files)
	f := fit{parts: make([]part, n), bestBand: 1}
	for i, file := range files {
		f.parts[i].file = file
	}
	weights := whole.weights()
	// A complex system of n unknowns is solved as a real one of 2n.
	gram, cross := kernel.NewMatrix[float64](2*n, 2*n), make([]float64, 2*n)
	wideGram, wideCross := kernel.NewMatrix[float64](n, n), make([]float64, n)
	product, power := make([]float64, len(s.starts)), make([]float64, len(s.starts))
	for b, weight := range weights {
		for i, x := range spectra {
			for j, y := range spectra[:i+1] {
				c := inner(x, y, b)
				gram.Row(i)[j], gram.Row(n + i)[n+j] = real(c), real(c)
				gram.Row(n + i)[j], gram.Row(n + j)[i] = imag(c), -imag(c)
				wideGram.Row(i)[j] += weight * real(c)
			}
			c := inner(x, whole, b)
			cross[i], cross[n+i] = real(c), imag(c)
			wideCross[i] += weight * real(c)
		}
		gains := solve(gram, cross)
		if whole.power[b] > 0 {
			f.bestBand = min(f.bestBand, 1-kernel.Dot(gains, cross)/whole.power[b])
		}
		re, im := make([]float32, len(whole.re[b])), make([]float32, len(whole.re[b]))
		for i, x := range spectra {
			gainRe, gainIm, p := gains[i], gains[n+i], &f.parts[i]
			p.raw += weight * x.power[b]
			p.filtered += weight * x.power[b] * (gainRe*gainRe + gainIm*gainIm)
			p.share += weight * (gainRe*cross[i] + gainIm*cross[n+i])
			kernel.AddScaled(re, x.re[b], float32(gainRe))
			kernel.AddScaled(re, x.im[b], float32(-gainIm))
			kernel.AddScaled(im, x.im[b], float32(gainRe))
			kernel.AddScaled(im, x.re[b], float32(gainIm))
		}
		bins := s.edges[b+1] - s.edges[b]
		for w := range s.starts {
			from, to := w*bins, (w+1)*bins
			re, im := re[from:to], im[from:to]
			product[w] += weight * float64(kernel.Dot(re, whole.re[b][from:to])+kernel.Dot(im, whole.im[b][from:to]))
			power[w] += weight * float64(kernel.Dot(re, re)+kernel.Dot(im, im))
		}
	}
	f.unexplained = 1
	for w := range s.starts {
		if product[w] > 0 && power[w] > 0 {
			f.unexplained -= product[w] * product[w] / power[w]
		}
	}
	f.unexplained = max(f.unexplained, 0)
	f.fitGains(wideGram, wideCross)
	return f
}

func (f *fit) fitGains(gram kernel.Matrix[float64], cross []float64) {
	f.unexplainedByGains, f.unexplainedBySum = 1, 1
	for i := range f.parts {
		f.unexplainedBySum += 2*kernel.Sum(gram.Row(i)[:i]) + gram.Row(i)[i] - 2*cross[i]
	}
	for i, gain := range solve(gram, cross) {
		f.parts[i].gain = gain
		f.unexplainedByGains -= gain * cross[i]
	}
}

// solve returns the solution of the normal equations, given by their lower triangle, which it spoils.
func solve(gram kernel.Matrix[float64], cross []float64) []float64 {
	const (
		ridge  = 1e-5  // above float32's rounding, so that two equal files share their gain
		silent = 1e-30 // lets a silent file have a gain of zero
	)
	for i := range cross {
		gram.Row(i)[i] = gram.Row(i)[i]*(1+ridge) + silent
	}
	if !kernel.Cholesky(gram) {
		return make([]float64, len(cross))
	}
	gains := slices.Clone(cross)
	kernel.CholeskySolve(gram, gains)
	return gains
}

// largest returns the index of the part with the largest share.
func (f fit) largest() int {
	best := 0
	for i, p := range f.parts {
		if p.share > f.parts[best].share {
			best = i
		}
	}
	return best
}

// adds tells a sum from a difference. The bass is the mix less the other stems, but
// those only cancel something: unlike true parts, they have no share in it.
func (f fit) adds() bool {
	var share, filtered float64
	largest := f.largest()
	for i, p := range f.parts {
		if i != largest {
			share, filtered = share+p.share, filtered+p.filtered
		}
	}
	return share > filtered/2
}

// lacks tells whether a part is plainly not in the whole. One that is too quiet to judge is not lacking.
func (f fit) lacks(p part) bool {
	const (
		faint, inaudible = 0.3, 0.01 // of the largest part's gain
		// A close survey has about this many independent values, where the power is.
		degreesOfFreedom = 1000
	)
	gain, largest := math.Abs(p.gain), math.Abs(f.parts[f.largest()].gain)
	standardError := math.Sqrt(max(f.unexplainedByGains, 0) / p.raw / degreesOfFreedom)
	return gain+2*standardError < faint*largest && gain < 5*standardError+inaudible*largest
}

// gainsNear tells whether the whole is a plain sum of the parts that it has, all at one gain.
func (f fit) gainsNear(gain float64) bool {
	const tolerance = 0.02
	return f.unexplainedByGains < exact && !slices.ContainsFunc(f.parts, func(p part) bool {
		return !f.lacks(p) && p.raw > exact && math.Abs(p.gain/gain-1) > tolerance
	})
}
