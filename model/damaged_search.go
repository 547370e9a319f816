package model

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// searchSchedule says how a search runs. Its noise level falls from first to last,
// which are shares of the frame's greatest variance.
type searchSchedule struct {
	steps       int
	first, last float64
	relaxation  float32
}

// A high start would forget a good guess, but without one it saves steps.
var (
	coldSearch  = searchSchedule{600, 1e-3, 2e-7, 1.3}
	warmSearch  = searchSchedule{150, 5e-5, 2e-7, 1.3}
	roughSearch = searchSchedule{45, 2e-4, 2e-6, 1.8}
)

const unbounded = 1e15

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

// run improves frame in place.
func (s *boundedSearch) run(frame, variance []float32, schedule searchSchedule) {
	defer kernel.FlushDenormals().Restore()
	noise, fall := float32(schedule.first)*kernel.Max(variance), float32(math.Pow(schedule.last/schedule.first, 1/float64(schedule.steps)))
	copy(s.noisy, frame)
	for range schedule.steps {
		s.fft.Forward(s.bins.Re, s.bins.Im, s.noisy)
		kernel.Denoise(s.bins.Re, s.bins.Im, variance, noise)
		s.fft.Inverse(s.filtered, s.bins.Re, s.bins.Im)
		kernel.Reflect(frame, s.noisy, s.filtered, s.low, s.high, s.barrier*noise+1e-30, schedule.relaxation, fall)
		noise *= fall
	}
}
