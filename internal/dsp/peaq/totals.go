package peaq

import "math"

// mean is a weighted mean, which is NaN while it has no terms.
type mean struct{ sum, weight float64 }

func (m *mean) add(value, weight float64) { m.sum, m.weight = m.sum+value*weight, m.weight+weight }

func (m mean) value() float64 { return m.sum / m.weight }

// totals gathers the frames' values over time.
type totals struct {
	channels []channelTotals
	detection
}

type channelTotals struct {
	referenceBandwidth, testBandwidth mean
	noiseToMask, disturbed            mean
	modulation1, modulation2          mean
	windowedModulation                mean
	squaredNoiseLoudness              mean
	harmonicStructure                 mean

	recentRoots [4]float64 // of the first modulation difference, over about 100 ms
	rootCount   int
}

// detection is shared by the channels.
type detection struct {
	probability, peakProbability float64 // smoothed over time
	steps                        mean    // over the frames whose distortion is more likely heard than not
}

func (t *channelTotals) addModulation(first, second, weight float64) {
	t.modulation1.add(first, weight)
	t.modulation2.add(second, weight)
	t.recentRoots[t.rootCount%len(t.recentRoots)] = math.Sqrt(first)
	if t.rootCount++; t.rootCount >= len(t.recentRoots) {
		var root mean
		for _, r := range t.recentRoots {
			root.add(r, 1)
		}
		square := root.value() * root.value()
		t.windowedModulation.add(square*square, 1)
	}
}

func (t *channelTotals) addNoiseToMask(mean, peak float64) {
	const disturbing = 1.4125375 // 1.5 dB
	t.noiseToMask.add(mean, 1)
	t.disturbed.weight++
	if peak > disturbing {
		t.disturbed.sum++
	}
}

func (d *detection) addDetection(probability, steps float64) {
	d.probability = 0.9*d.probability + 0.1*probability
	d.peakProbability = max(d.peakProbability, d.probability)
	if probability > 0.5 {
		d.steps.add(steps, 1)
	}
}

func (d detection) averageDistortedBlock() float64 {
	switch {
	case d.steps.weight == 0:
		return 0
	case d.steps.sum == 0:
		return -0.5
	}
	return math.Log10(d.steps.value())
}

func (t totals) variables() Variables {
	// A channel where a variable is undefined, as a silent one's bandwidth is, is left out.
	overChannels := func(variable func(c channelTotals) float64) float64 {
		var m mean
		for _, c := range t.channels {
			if value := variable(c); !math.IsNaN(value) {
				m.add(value, 1)
			}
		}
		return m.value()
	}
	v := Variables{
		BandwidthRef:  overChannels(func(c channelTotals) float64 { return c.referenceBandwidth.value() }),
		BandwidthTest: overChannels(func(c channelTotals) float64 { return c.testBandwidth.value() }),
		TotalNMR:      overChannels(func(c channelTotals) float64 { return 10 * math.Log10(c.noiseToMask.value()) }),
		WinModDiff1:   overChannels(func(c channelTotals) float64 { return math.Sqrt(c.windowedModulation.value()) }),
		ADB:           t.averageDistortedBlock(),
		EHS:           overChannels(func(c channelTotals) float64 { return 1000 * c.harmonicStructure.value() }),
		AvgModDiff1:   overChannels(func(c channelTotals) float64 { return c.modulation1.value() }),
		AvgModDiff2:   overChannels(func(c channelTotals) float64 { return c.modulation2.value() }),
		RmsNoiseLoud:  overChannels(func(c channelTotals) float64 { return math.Sqrt(c.squaredNoiseLoudness.value()) }),
		MFPD:          t.peakProbability,
		RelDistFrames: overChannels(func(c channelTotals) float64 { return c.disturbed.value() }),
	}
	if math.IsNaN(v[RmsNoiseLoud]) { // the two were never audible together
		v[RmsNoiseLoud] = 0
	}
	return v
}
