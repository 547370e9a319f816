package master

import (
	"math/bits"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// tiny keeps a division by the power of digital silence finite, in float32 too.
const tiny = 1e-18

// spectrum is the Fourier transform of a real signal.
type spectrum struct{ re, im []float32 }

func newSpectrum(bins int) spectrum {
	return spectrum{kernel.Make[float32](bins), kernel.Make[float32](bins)}
}

func newSpectra(count, bins int) []spectrum {
	spectra := make([]spectrum, count)
	for i := range spectra {
		spectra[i] = newSpectrum(bins)
	}
	return spectra
}

func (s spectrum) clear() {
	clear(s.re)
	clear(s.im)
}

func (s spectrum) slice(from, to int) spectrum { return spectrum{s.re[from:to], s.im[from:to]} }

func (s spectrum) energy() float64 { return energy(s.re) + energy(s.im) }

// add adds x.
func (s spectrum) add(x spectrum) {
	kernel.Add(s.re, s.re, x.re)
	kernel.Add(s.im, s.im, x.im)
}

// setWeighted sets s to x times a real weight for each bin.
func (s spectrum) setWeighted(x spectrum, weights []float32) {
	kernel.Mul(s.re, x.re, weights)
	kernel.Mul(s.im, x.im, weights)
}

// addProduct adds a·b.
func (s spectrum) addProduct(a, b spectrum) { kernel.Convolve(s.re, s.im, a.re, a.im, b.re, b.im) }

// addCorrelation adds conj(a)·b, whose signal peaks at the lag by which b is later than a.
func (s spectrum) addCorrelation(a, b spectrum) { kernel.Correlate(s.re, s.im, a.re, a.im, b.re, b.im) }

func newSignals(count, frames int) [][]float32 {
	signals := make([][]float32, count)
	for i := range signals {
		signals[i] = kernel.Make[float32](frames)
	}
	return signals
}

func energy(x []float32) float64 { return float64(kernel.Dot(x, x)) }

func totalEnergy(channels [][]float32) (sum float64) {
	for _, channel := range channels {
		sum += energy(channel)
	}
	return sum
}

// powerOfTwo returns the least one that is n or more.
func powerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }
