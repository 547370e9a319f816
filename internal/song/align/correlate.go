// Package align finds where stems lie in a master: its lead-in, its edits, and each stem's clock.
//
// It holds the one search for a delay. Package bounce uses [Correlate] to tell whether a file is
// a master at all, and what it finds is handed to [Find], which then need not search for it again.
package align

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// MaxOffsetSeconds is how much earlier or later than its stems a master may start, beyond
	// the difference of their lengths, and how far one stem may lie from the others.
	MaxOffsetSeconds = 30
	// MaxClock is the share by which a stem may play faster or slower in the master, with a little to spare.
	MaxClock = 1.1e-3
	// CoarseRate is about the sample rate of a search: most of a song's power lies under half of it.
	CoarseRate = 2700
	// ChancePeak is the height that the correlation of two unrelated signals stays under.
	ChancePeak = 8

	tiny = 1e-18
)

// Correlate returns the correlation of a part with a whole that is no shorter, for each place in it at which the part
// may begin, in standard deviations. It uses the phase transform (Knapp and Carter, 1976), and fades the part's ends.
// For coarse signals the peaks are widened, since they may lie between samples.
func Correlate(whole, part []float32, coarse bool) []float32 {
	fft := kernel.NewFFT[float32](kernel.PowerOfTwo(max(len(whole), 2)))
	samples, bins := make([]float32, fft.Size()), fft.Bins()
	spectrum := func(x []float32) (re, im, power []float32) {
		planes := make([]float32, 3*bins)
		re, im, power = planes[:bins], planes[bins:2*bins], planes[2*bins:]
		clear(samples)
		kernel.Scale(samples[:len(x)], x, 1/(kernel.MaxAbs(x)+tiny))
		fft.Forward(re, im, samples)
		kernel.Power(power, re, im)
		kernel.AddConst(power, power, tiny)
		return re, im, power
	}
	// Bare edges would line up with the whole's, and make a peak.
	fade := len(part) / 8
	for i := range fade {
		part[i] *= float32(i) / float32(fade)
		part[len(part)-1-i] *= float32(i) / float32(fade)
	}
	wholeRe, wholeIm, wholePower := spectrum(whole)
	re, im, power := spectrum(part)
	weights := samples[:bins]
	if coarse {
		for k := range weights {
			weights[k] = 1 - float32(k)/float32(bins)
		}
	} else {
		// Where a lone part is masked, its phase is noise.
		kernel.Div(weights, power, wholePower)
		kernel.Scale(weights, weights, kernel.Sum(wholePower)/kernel.Sum(power))
		kernel.Clamp(weights, weights, 0, 1)
	}
	kernel.OverRoot(weights, weights, power, wholePower)
	crossRe, crossIm := power, wholePower
	clear(crossRe)
	clear(crossIm)
	kernel.Correlate(crossRe, crossIm, re, im, wholeRe, wholeIm)
	kernel.Mul(crossRe, crossRe, weights)
	kernel.Mul(crossIm, crossIm, weights)
	fft.Inverse(samples, crossRe, crossIm)
	values := samples[:len(whole)-len(part)+1]
	if power := kernel.Energy(values); power > 0 {
		kernel.Scale(values, values, float32(math.Sqrt(float64(len(values))/power)))
	}
	return values
}

// excerpt returns a copy of so many values from start on, with zeros for those that x lacks.
func excerpt(x []float32, start, count int) []float32 {
	out := make([]float32, count)
	if start < len(x) && start+count > 0 {
		copy(out[max(-start, 0):], x[max(start, 0):])
	}
	return out
}
