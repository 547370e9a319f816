package peaq

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// lags is the length of the error spectrum's autocorrelation, in bins.
const lags = 256

// harmonics measures the harmonic structure of the error: how periodic the log
// ratio of the two spectra is along frequency.
type harmonics struct {
	whole, head, product, cepstrum transform
	window                         [lags]float32
}

func newHarmonics() *harmonics {
	h := &harmonics{whole: newTransform(2 * lags), head: newTransform(2 * lags), product: newTransform(2 * lags), cepstrum: newTransform(lags)}
	for i := range h.window {
		h.window[i] = float32(math.Sqrt(8.0/3/lags) * hann(i, lags))
	}
	return h
}

// measure takes two power spectra.
func (h *harmonics) measure(reference, test []float32) float64 {
	ratio := h.whole.signal
	kernel.LogRatio(ratio, test, reference, leastPower)
	copy(h.head.signal[:lags], ratio)
	first := float64(kernel.Dot(ratio[:lags], ratio))
	if first == 0 {
		return 0
	}
	h.whole.forward()
	h.head.forward()
	clear(h.product.re)
	clear(h.product.im)
	kernel.Correlate(h.product.re, h.product.im, h.head.re, h.head.im, h.whole.re, h.whole.im)
	h.product.fft.Inverse(h.product.signal, h.product.re, h.product.im)

	correlation, shifted := h.cepstrum.signal, first
	for lag := range lags {
		correlation[lag] = h.product.signal[lag] * sqrt(2*lags/float32(first*max(shifted, leastPower)))
		shifted += float64(ratio[lag+lags]*ratio[lag+lags] - ratio[lag]*ratio[lag])
	}
	// The mean goes before the window, as Kabal advises; after it, it would leave a false peak.
	kernel.AddConst(correlation, correlation, -kernel.Sum(correlation)/lags)
	kernel.Mul(correlation, correlation, h.window[:])
	h.cepstrum.forward()
	power := h.cepstrum.re
	kernel.Power(power, h.cepstrum.re, h.cepstrum.im)
	valley := 0
	for valley+1 < len(power) && power[valley+1] <= power[valley] {
		valley++
	}
	return float64(kernel.MaxAbs(power[valley+1:]))
}
