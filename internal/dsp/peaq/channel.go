package peaq

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// channel compares one channel of the two signals, a frame at a time.
type channel struct {
	reference, test ear

	// The state of adaptation: the running means of each excitation, of their
	// product and the reference's square, and of the correction to each.
	referenceLevel, testLevel           pattern
	product, square                     pattern
	referenceCorrection, testCorrection pattern
}

// adapt returns the excitations, matched in level and in spectral balance: a
// listener gets used to a slow linear distortion.
func (c *channel) adapt(t *tables) (reference, test pattern) {
	reference, test = c.reference.excitation, c.test.excitation
	var common, total float32
	for b, decay := range &t.adaptationDecay {
		c.referenceLevel[b] = smooth(c.referenceLevel[b], reference[b], decay)
		c.testLevel[b] = smooth(c.testLevel[b], test[b], decay)
		common += sqrt(c.referenceLevel[b] * c.testLevel[b])
		total += c.testLevel[b]
	}
	if gain := (common / total) * (common / total); gain > 1 {
		kernel.Scale(reference[:], reference[:], 1/gain)
	} else {
		kernel.Scale(test[:], test[:], gain)
	}
	var referenceGain, testGain pattern
	for b, decay := range &t.adaptationDecay {
		c.product[b] = decay*c.product[b] + test[b]*reference[b]
		c.square[b] = decay*c.square[b] + reference[b]*reference[b]
		ratio := c.product[b] / c.square[b]
		referenceGain[b], testGain[b] = min(ratio, 1), min(1/ratio, 1)
	}
	correct(&reference, &c.referenceCorrection, &referenceGain, t)
	correct(&test, &c.testCorrection, &testGain, t)
	return reference, test
}

// correct multiplies an excitation by a gain, smoothed over bands and, in correction, over time.
func correct(excitation, correction, gain *pattern, t *tables) {
	const below, above = 3, 4 // bands
	var upTo [bands + 1]float64
	for b, g := range gain {
		upTo[b+1] = upTo[b] + float64(g)
	}
	for b := range bands {
		from, to := max(b-below, 0), min(b+above+1, bands)
		correction[b] = smooth(correction[b], float32(upTo[to]-upTo[from])/float32(to-from), t.adaptationDecay[b])
		excitation[b] *= correction[b]
	}
}

// noiseLoudness returns the partial loudness of the distortion, in sone.
func (c *channel) noiseLoudness(t *tables) float64 {
	reference, test := c.adapt(t)
	sum := kernel.NoiseLoudness(reference[:], test[:], c.reference.modulation[:], c.test.modulation[:], t.internalNoise[:])
	return float64(max(sum, 0)) * 24 / bands
}

// modulationDifferences returns the standard's two measures, in percent, and the
// frame's weight in their means. The second counts lost modulation less than added.
func (c *channel) modulationDifferences(t *tables) (first, second, weight float64) {
	var sums [3]float32
	for b, reference := range &c.reference.modulation {
		added := c.test.modulation[b] - reference
		sums[0] += abs(added) / (1 + reference)
		sums[1] += max(added, -0.1*added) / (0.01 + reference)
		sums[2] += c.reference.meanEnvelope[b] / (c.reference.meanEnvelope[b] + t.modulationFloor[b])
	}
	return float64(sums[0]) * 100 / bands, float64(sums[1]) * 100 / bands, float64(sums[2])
}

// noiseToMask returns the mean and the greatest ratio over the bands.
func (c *channel) noiseToMask(t *tables) (mean, peak float64) {
	var spectrum [bins]float32
	var ratio pattern
	kernel.MagnitudeError(spectrum[:], c.reference.power[:], c.test.power[:])
	t.bandPowers(&ratio, spectrum[:])
	kernel.Mul(ratio[:], ratio[:], t.maskOffset[:])
	kernel.Div(ratio[:], ratio[:], c.reference.excitation[:])
	return float64(kernel.Sum(ratio[:])) / bands, float64(kernel.Max(ratio[:]))
}

// bandwidths returns how many bins of each signal stand above the test signal's
// noise floor. A frame counts only if the reference's reach past 8.1 kHz.
func (c *channel) bandwidths() (reference, test int, counts bool) {
	const (
		floorFrom = 921 // 21.6 kHz
		narrowest = 346
		// 10 and 5 dB.
		referenceMargin, testMargin = 10, 3.1622777
		// The standard counts on the noise of 16-bit samples. Without it, rounding errors and a
		// resampler's residue would pass for bandwidth. This is three times its mean power in
		// a bin, which the strongest of the floor's bins nearly always passes.
		leastFloor = 1.5e-3
	)
	floor := max(kernel.Max(c.test.power[floorFrom:bins-1]), leastFloor)
	for reference = floorFrom; c.reference.power[reference-1] <= referenceMargin*floor; reference-- {
		if reference == narrowest+1 {
			return 0, 0, false
		}
	}
	for test = reference; test > 0 && c.test.power[test-1] <= testMargin*floor; {
		test--
	}
	return reference, test, true
}

// detect raises halvings and steps to this channel's: see [kernel.Detect].
func (c *channel) detect(halvings, steps *pattern) {
	inDecibels := func(excitation pattern) pattern {
		kernel.Log(excitation[:], excitation[:])
		kernel.Scale(excitation[:], excitation[:], 10/math.Ln10)
		return excitation
	}
	reference, test := inDecibels(c.reference.excitation), inDecibels(c.test.excitation)
	kernel.Detect(halvings[:], steps[:], reference[:], test[:])
}
