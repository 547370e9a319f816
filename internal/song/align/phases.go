package align

import (
	"math"
	"math/cmplx"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// phases holds a stem's cross-spectra with the master, in some windows along a line. With them the
// clock is found to a small part of a frame over the song, whatever filter the stem went through.
type phases struct {
	line
	times     []float64      // of the windows, from the centre
	shifts    []float64      // by which each was read later in the master than the line's delay
	cross     [][]complex128 // [window][band], over the master's power
	precision []float64      // of each band's sum
}

const phaseBands = 128

func (f *finder) measurePhases(s Stem, p piece, l line) *phases {
	window := f.window()
	fft, taper, width := kernel.NewFFT[float32](window), tf.Hann[float32](window), window/2/phaseBands
	m := &phases{line: l, precision: make([]float64, phaseBands)}
	spectra := audio.NewBuffer(4, fft.Bins())
	for _, start := range s.Levels.loud(max(p.from-int64(l.delay), 0), min(p.to-int64(l.delay), s.Clip.Frames), window, windows) {
		time := float64(start) + float64(window)/2
		delay := math.Round(l.at(time))
		for i, x := range [][]float32{mono(s.Clip, start, window), mono(f.master, start+int64(delay), window)} {
			kernel.Mul(x, x, taper)
			fft.Forward(spectra[2*i], spectra[2*i+1], x)
		}
		floor := 1e-6*(kernel.Energy(spectra[2])+kernel.Energy(spectra[3]))/float64(fft.Bins()) + tiny
		// A band in which the stem has less than this holds only what the window leaks, which follows no delay.
		leaked := 1e-7 * (kernel.Energy(spectra[0]) + kernel.Energy(spectra[1]))
		cross := make([]complex128, phaseBands)
		for b := range cross {
			x := audio.Slice(spectra, b*width, (b+1)*width)
			noise := (kernel.Energy(x[2])+kernel.Energy(x[3]))/float64(width) + floor
			re, im := kernel.Dot(x[0], x[2])+kernel.Dot(x[1], x[3]), kernel.Dot(x[0], x[3])-kernel.Dot(x[1], x[2])
			cross[b] = complex(float64(re)/noise, float64(im)/noise)
			m.precision[b] += (kernel.Energy(x[0]) + kernel.Energy(x[1]) + leaked) / noise
		}
		m.times, m.shifts, m.cross = append(m.times, time-l.centre), append(m.shifts, delay-l.delay), append(m.cross, cross)
	}
	return m
}

func (m *phases) span() float64 { return m.times[len(m.times)-1] - m.times[0] }

// likelihood returns the log likelihood of a clock, with the best gain and phase in each band.
func (m *phases) likelihood(clock float64) (sum float64) {
	var sums [phaseBands]complex128
	for w, cross := range m.cross {
		late := -clock*m.times[w] - m.shifts[w]
		turn, step := cmplx.Rect(1, math.Pi*late/(2*phaseBands)), cmplx.Rect(1, math.Pi*late/phaseBands)
		for b, value := range cross {
			sums[b], turn = sums[b]+value*turn, turn*step
		}
	}
	for b, value := range sums {
		sum += (real(value)*real(value) + imag(value)*imag(value)) / (m.precision[b] + tiny)
	}
	return sum
}

// refine returns the clock near a guess at which a likelihood is greatest. span is the frames over which that was measured.
func refine(guess, span float64, likelihood func(clock float64) float64) float64 {
	const steps = 12
	for step := 1 / span; step > 0.003/span; step /= steps {
		around, most := guess, -1.0
		for i := -steps; i <= steps; i++ {
			if value := likelihood(around + float64(i)*step); value > most {
				guess, most = around+float64(i)*step, value
			}
		}
	}
	return guess
}

// In log likelihood: a gain that chance could give, and a share that is too small to matter.
const chance, slight = 30, 2e-3

func clearly(better, than float64) bool { return better > than*(1+slight)+chance }

// chooseClocks gives each stem the clock that they share, which is zero if it can be, unless its own is clearly likelier.
func chooseClocks(stems []*phases) []float64 {
	together := func(clock float64) (sum float64) {
		for _, m := range stems {
			sum += m.likelihood(clock)
		}
		return sum
	}
	clocks, shared := make([]float64, len(stems)), 0.0
	for j, m := range stems {
		if clocks[j] = math.NaN(); m.height > clearLine && len(m.times) > 2 {
			clocks[j] = refine(m.clock, m.span(), m.likelihood)
			if clock := refine(clocks[j], m.span(), together); clearly(together(clock), together(shared)) {
				shared = clock
			}
		}
	}
	for j, m := range stems {
		usual := shared
		if m.likelihood(0) > m.likelihood(shared)+chance/3 {
			usual = 0
		}
		if math.IsNaN(clocks[j]) || !clearly(m.likelihood(clocks[j]), m.likelihood(usual)) {
			clocks[j] = usual
		}
	}
	return clocks
}
