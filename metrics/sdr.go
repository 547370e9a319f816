// Package metrics measures how close estimated audio is to its reference: SDR,
// SI-SDR, SDR on chosen samples, BSS Eval, and by a model of hearing.
//
// Audio is planar, [channel][frame]. Every result in dB is finite: a ratio
// is held within ±[Limit], and 0/0 counts as 0 dB. So a perfect estimate scores
// Limit, a silent estimate has an SDR of 0 dB, and against a silent reference
// any sound scores -Limit.
package metrics

import "math"

// Limit bounds every result, in dB. It lies beyond what 32-bit floats can resolve.
const Limit = 200.0

// decibels returns a ratio of energies, under the package's rule for zeros.
func decibels(signal, noise float64) float64 {
	if signal <= 0 && noise <= 0 {
		return 0
	}
	return max(-Limit, min(10*math.Log10(max(signal, 0)/max(noise, 0)), Limit))
}

// Meter compares an estimate with its reference piece by piece, in constant
// memory. The zero value is ready.
type Meter struct {
	signal float64 // Σ s²
	noise  float64 // Σ (ŝ − s)²
	cross  float64 // Σ s (ŝ − s)
}

// Add takes in more samples of one channel. The shorter slice counts as padded with silence.
func (m *Meter) Add(reference, estimate []float32) {
	n := min(len(reference), len(estimate))
	var part Meter
	for i, s := range reference[:n] {
		part.add(s, estimate[i])
	}
	for _, s := range reference[n:] {
		part.add(s, 0)
	}
	for _, e := range estimate[n:] {
		part.add(0, e)
	}
	m.signal, m.noise, m.cross = m.signal+part.signal, m.noise+part.noise, m.cross+part.cross
}

func (m *Meter) add(reference, estimate float32) {
	s, e := float64(reference), float64(estimate)-float64(reference)
	m.signal += s * s
	m.noise += e * e
	m.cross += s * e
}

// Silent tells whether the reference has been exactly zero so far.
func (m *Meter) Silent() bool { return m.signal == 0 }

// SDR returns 10 log10(Σ s² / Σ (s − ŝ)²), which some papers call SNR.
func (m *Meter) SDR() float64 { return decibels(m.signal, m.noise) }

// SISDR returns the scale-invariant SDR of Le Roux et al. (2019): the SDR
// against the multiple of the reference that is nearest to the estimate. Means are not removed.
func (m *Meter) SISDR() float64 {
	if m.Silent() {
		return m.SDR()
	}
	excess := m.cross / m.signal // the best gain, less one
	return decibels((1+excess)*(1+excess)*m.signal, m.noise-excess*m.cross)
}

func measure(reference, estimate [][]float32) *Meter {
	var m Meter
	for c := range max(len(reference), len(estimate)) {
		m.Add(channel(reference, c), channel(estimate, c))
	}
	return &m
}

// channel returns a channel of samples, or nothing if there is no such channel.
func channel(samples [][]float32, c int) []float32 {
	if c >= len(samples) {
		return nil
	}
	return samples[c]
}

// SDR returns [Meter.SDR] over all channels. Frames and channels that one side lacks count as silence.
func SDR(reference, estimate [][]float32) float64 { return measure(reference, estimate).SDR() }

// SISDR returns [Meter.SISDR] over all channels, which share one gain.
func SISDR(reference, estimate [][]float32) float64 { return measure(reference, estimate).SISDR() }

// SDROn returns the SDR over the samples where chosen is true, such as the
// clipped or missing ones: the SNRm of the inpainting papers.
func SDROn(reference, estimate [][]float32, chosen [][]bool) float64 {
	at := func(values []float32, i int) float32 {
		if i >= len(values) {
			return 0
		}
		return values[i]
	}
	var m Meter
	for c, marks := range chosen {
		s, e := channel(reference, c), channel(estimate, c)
		for i, marked := range marks {
			if marked {
				m.add(at(s, i), at(e, i))
			}
		}
	}
	return m.SDR()
}
