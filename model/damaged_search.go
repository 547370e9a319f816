package model

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The search's noise level falls between these shares of the frame's greatest
// variance. A higher start would forget a good guess, but without one it saves steps.
const (
	searchSteps                  = 150
	coldNoise, warmNoise         = 1e-3, 5e-5
	lastNoise                    = 2e-7
	coldSteps                    = 4 * searchSteps
	searchRelaxation     float32 = 1.3
	unbounded                    = 1e15
)

// boundedSearch finds the most probable frame within bounds on each sample,
// with no matrix. It is Douglas-Rachford splitting between the Wiener filter and
// the bounds. The filter's noise level decides which bins settle fast, so it
// sweeps down through the spectrum's range. Every step is well conditioned,
// which makes float32 safe.
type boundedSearch struct {
	fft             *kernel.FFT[float32]
	low, high       []float32
	noisy, filtered []float32
	bins            kernel.Spectrum[float32]
	barrier         float32 // the weight of each bound's logarithmic barrier
}

func newBoundedSearch(size int) *boundedSearch {
	return &boundedSearch{
		fft: kernel.NewFFT[float32](size),
		low: kernel.Make[float32](size), high: kernel.Make[float32](size),
		noisy: kernel.Make[float32](size), filtered: kernel.Make[float32](size),
		bins: kernel.NewSpectrum[float32](size/2 + 1),
	}
}

// bound holds intact samples to their values and, if asked, clipped ones beyond theirs.
func (s *boundedSearch) bound(observed []float32, damage []Damage, clipping bool, barrier float32) {
	intact := 0
	for t, kind := range damage {
		if kind == Intact {
			intact++
		} else if !clipping {
			kind = Missing
		}
		s.low[t], s.high[t] = kind.Allowed(-unbounded, observed[t]), kind.Allowed(unbounded, observed[t])
	}
	// With few samples to hold it, a barrier would inflate the frame without end.
	const mostForIntact = 0.25
	s.barrier = min(barrier, mostForIntact*float32(intact)/float32(len(damage)))
}

// run improves frame in place. warm says that it starts near the answer.
func (s *boundedSearch) run(frame, variance []float32, warm bool) {
	defer kernel.FlushDenormals().Restore()
	first, steps := coldNoise, coldSteps
	if warm {
		first, steps = warmNoise, searchSteps
	}
	noise, fall := float32(first)*kernel.Max(variance), float32(math.Pow(lastNoise/first, 1/float64(steps)))
	copy(s.noisy, frame)
	for range steps {
		s.fft.Forward(s.bins.Re, s.bins.Im, s.noisy)
		kernel.Denoise(s.bins.Re, s.bins.Im, variance, noise)
		s.fft.Inverse(s.filtered, s.bins.Re, s.bins.Im)
		kernel.Reflect(frame, s.noisy, s.filtered, s.low, s.high, s.barrier*noise+1e-30, searchRelaxation, fall)
		noise *= fall
	}
}
