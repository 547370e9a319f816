// Package peaq is the basic version of PEAQ, the model of hearing in ITU-R
// BS.1387, as read by P. Kabal in "An Examination and Interpretation of ITU-R
// BS.1387" (2002). Its constants are the standard's. It has not been tested on
// the ITU's conformance items.
//
// A last, partial frame is dropped, and the data boundaries are rounded out to
// whole frames. Bandwidths assume at least the noise of 16-bit samples. The standard knows one or two channels; more are treated as two
// are, by the mean over channels and, for detection, the maximum.
package peaq

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	SampleRate = 48000
	Hop        = 1024 // samples from one frame to the next

	settlingFrames = 24  // the first 0.5 s are left out of modulation and noise loudness
	audibleSone    = 0.1 // noise loudness counts once both signals are this loud,
	audibleFrames  = 3   // and 50 ms have passed
)

// Meter compares a test signal with its reference piece by piece, in constant memory.
type Meter struct {
	tables    *tables
	spectrum  transform
	harmonics *harmonics
	channels  []channel

	frame       int // the index of the current frame; -1 until there is a whole one
	audibleFrom int // the first frame that counts for noise loudness
	started     bool
	// running has every frame since the data began; kept stops at the last that had any.
	running, kept totals
}

// NewMeter returns a meter for audio at SampleRate, with full scale at ±1.
func NewMeter(channels int) *Meter {
	return &Meter{
		tables: sharedTables(), spectrum: newTransform(frameSize), harmonics: newHarmonics(), channels: make([]channel, channels),
		frame: -1, audibleFrom: math.MaxInt,
		running: totals{channels: make([]channelTotals, channels)},
	}
}

// Add takes in more of both signals, as [channel][sample]. It ignores what is left after the last whole Hop.
func (m *Meter) Add(reference, test [][]float32) {
	defer kernel.FlushDenormals().Restore()
	for at := 0; at+Hop <= len(reference[0]); at, m.frame = at+Hop, m.frame+1 {
		for i := range m.channels {
			m.channels[i].reference.shift(reference[i][at:])
			m.channels[i].test.shift(test[i][at:])
		}
		if m.frame >= 0 {
			m.measureFrame()
		}
	}
}

func (m *Meter) measureFrame() {
	var hasData, hasEnergy bool
	for i := range m.channels {
		c := &m.channels[i]
		c.reference.analyse(m.tables, m.spectrum)
		c.test.analyse(m.tables, m.spectrum)
		hasData = hasData || HasData(c.reference.samples[:])
		hasEnergy = hasEnergy || c.reference.hasEnergy() || c.test.hasEnergy()
		if m.audibleFrom == math.MaxInt && min(c.reference.loudness(m.tables), c.test.loudness(m.tables)) > audibleSone {
			m.audibleFrom = m.frame + audibleFrames
		}
	}
	m.started = m.started || hasData
	var halvings, steps pattern
	for i := range m.channels {
		c, sums := &m.channels[i], &m.running.channels[i]
		noiseLoudness := c.noiseLoudness(m.tables) // adapts, even before the data
		if !m.started {
			continue
		}
		if m.frame >= settlingFrames {
			sums.addModulation(c.modulationDifferences(m.tables))
		}
		if m.frame >= max(settlingFrames, m.audibleFrom) {
			sums.squaredNoiseLoudness.add(noiseLoudness*noiseLoudness, 1)
		}
		if reference, test, counts := c.bandwidths(); counts {
			sums.referenceBandwidth.add(float64(reference), 1)
			sums.testBandwidth.add(float64(test), 1)
		}
		if hasEnergy {
			sums.harmonicStructure.add(m.harmonics.measure(c.reference.power[:], c.test.power[:]), 1)
		}
		sums.addNoiseToMask(c.noiseToMask(m.tables))
		c.detect(&halvings, &steps)
	}
	m.running.addDetection(1-math.Exp2(-float64(kernel.Sum(halvings[:]))), float64(kernel.Sum(steps[:])))
	if hasData {
		m.kept.detection = m.running.detection
		m.kept.channels = append(m.kept.channels[:0], m.running.channels...)
	}
}

// Variables returns the model's output for the audio so far.
func (m *Meter) Variables() Variables { return m.kept.variables() }
