package peaq

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// ear follows one channel of one signal through the FFT-based ear model.
type ear struct {
	samples    [frameSize]float32
	power      [bins + 15]float32 // padded, so that what follows stays aligned
	excitation pattern            // spread over frequency and time
	modulation pattern

	forwardMask pattern
	// The excitation before it is spread over time, to the power 0.3: its last
	// value, its running mean, and the running mean of its rate of change.
	envelope, meanEnvelope, meanChange pattern
}

// transform is the scratch space of a spectrum.
type transform struct {
	fft            *kernel.FFT[float32]
	signal, re, im []float32
}

func newTransform(size int) transform {
	return transform{kernel.NewFFT[float32](size), kernel.Make[float32](size), kernel.Make[float32](size/2 + 1), kernel.Make[float32](size/2 + 1)}
}

func (f transform) forward() { f.fft.Forward(f.re, f.im, f.signal) }

// shift moves the frame on by a hop.
func (e *ear) shift(hop []float32) {
	copy(e.samples[:Hop], e.samples[Hop:])
	copy(e.samples[Hop:], hop[:Hop])
}

// analyse finds the patterns of the current frame.
func (e *ear) analyse(t *tables, f transform) {
	kernel.Mul(f.signal, e.samples[:], t.window)
	f.forward()
	kernel.Power(e.power[:bins], f.re, f.im)
	e.perceive(t, e.power[:])
}

// perceive finds the patterns of a frame from its power spectrum.
func (e *ear) perceive(t *tables, power []float32) {
	var energy, envelope pattern
	t.bandPowers(&energy, power)
	kernel.Add(energy[:], energy[:], t.internalNoise[:])
	t.spread(&energy)
	kernel.Pow(envelope[:], energy[:], 0.3)
	for b := range bands {
		e.forwardMask[b] = smooth(e.forwardMask[b], energy[b], t.maskingDecay[b])
		e.excitation[b] = max(e.forwardMask[b], energy[b])
		change := float32(frameRate) * abs(envelope[b]-e.envelope[b])
		e.meanChange[b] = smooth(e.meanChange[b], change, t.adaptationDecay[b])
		e.meanEnvelope[b] = smooth(e.meanEnvelope[b], envelope[b], t.adaptationDecay[b])
		e.modulation[b] = e.meanChange[b] / (1 + e.meanEnvelope[b]*(1/0.3))
	}
	e.envelope = envelope
}

// smooth is one step of a first-order low-pass filter.
func smooth(state, input, decay float32) float32 { return input + decay*(state-input) }

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// bandPowers gathers a power spectrum into bands, as the inner ear gets it.
func (t *tables) bandPowers(dst *pattern, power []float32) {
	for b, weights := range &t.weights {
		var sum float32
		for i, p := range power[t.firstBin[b]:][:len(weights)] {
			sum += weights[i] * p
		}
		dst[b] = sum + leastPower
	}
}

// spread smears energy over frequency. The louder a band is, the further up it reaches.
func (t *tables) spread(energy *pattern) {
	const flattening = 0.2 // dB a Bark that the upper slope loses, for each dB of level
	var peak, slope, sum pattern
	kernel.SpreadingPeaks(peak[:], slope[:], energy[:], t.upperSlope[:], t.bandsAbove[:], t.areaBelow[:], flattening*bandWidth, spreadingExponent)
	var fromAbove float32
	for b := bands - 1; b >= 0; b-- {
		fromAbove = fromAbove*t.lowerRatio + peak[b]
		sum[b] = fromAbove
	}
	for b := 1; b < bands; b++ {
		sum[b] += kernel.Decay(peak[:b], slope[:b])
	}
	for b, s := range &sum {
		energy[b] = s * s * sqrt(s) * t.spreadingGain[b] // s^(1/spreadingExponent)
	}
}

// loudness returns the frame's loudness in sone.
func (e *ear) loudness(t *tables) (sum float64) {
	for b, excitation := range &e.excitation {
		if over := float64(excitation) / t.threshold[b]; over > 1 {
			sum += t.loudnessScale[b] * (math.Pow(1+t.thresholdIndex[b]*(over-1), 0.23) - 1)
		}
	}
	return sum * 24 / bands
}

// HasData tells whether samples lie within the standard's data boundaries:
// somewhere five samples in a row add up to over 200 steps of 16 bits.
func HasData(samples []float32) bool {
	const run, least = 5, 200.0 / 32768
	if kernel.MaxAbs(samples) <= least/run {
		return false
	}
	for i := range len(samples) - run + 1 {
		var sum float32
		for _, x := range samples[i : i+run] {
			sum += abs(x)
		}
		if sum > least {
			return true
		}
	}
	return false
}

// hasEnergy tells whether the newer half of the frame is loud enough to have a harmonic structure.
func (e *ear) hasEnergy() bool {
	const least = 8000.0 / (32768 * 32768)
	return kernel.Dot(e.samples[Hop:], e.samples[Hop:]) >= least
}
