package peaq

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Gauge estimates [Variables.TwoF] alone, about four times as quickly as a [Meter] behind a resampler.
// It works at the audio's own sample rate, and can pool excerpts: the caller says which frames count.
type Gauge struct {
	tables   *tables
	spectrum transform
	power    []float32
	channels []channel
	frames   [2][][]float32 // of the reference and the test, by channel
	filled   int
	seen     int // frames
}

// LeastGaugeRate is the lowest sample rate that a [Gauge] takes.
const LeastGaugeRate = 4000

// gaugeSettling is the frames after which the ear's running means have forgotten an excerpt's abrupt start.
const gaugeSettling = 6

// NewGauges returns a gauge for each of the given numbers of channels.
func NewGauges(sampleRate int, channels ...int) []*Gauge {
	t := newTables(sampleRate)
	// Bands that lie above half the sample rate find zeros.
	spectrumSize := max(t.fftSize/2+1, t.firstBin[bands-1]+len(t.weights[bands-1]))
	var gauges []*Gauge
	for _, count := range channels {
		g := &Gauge{tables: t, spectrum: newTransform(t.fftSize), power: kernel.Make[float32](spectrumSize), channels: make([]channel, count)}
		for side := range g.frames {
			for range count {
				g.frames[side] = append(g.frames[side], kernel.Make[float32](len(t.window)))
			}
		}
		gauges = append(gauges, g)
	}
	return gauges
}

// Add takes in more of both signals, as [channel][sample]. The frames that end there are counted in tally, unless it is nil.
func (g *Gauge) Add(reference, test [][]float32, tally *Tally) {
	defer kernel.FlushDenormals().Restore()
	length := len(g.tables.window)
	for at := 0; at < len(reference[0]); {
		n := min(length-g.filled, len(reference[0])-at)
		for c := range g.channels {
			copy(g.frames[0][c][g.filled:], reference[c][at:at+n])
			copy(g.frames[1][c][g.filled:], test[c][at:at+n])
		}
		if at, g.filled = at+n, g.filled+n; g.filled < length {
			return
		}
		for c := range g.channels {
			g.hear(&g.channels[c].reference, g.frames[0][c])
			g.hear(&g.channels[c].test, g.frames[1][c])
		}
		if g.filled, g.seen = length/2, g.seen+1; tally != nil && g.seen > gaugeSettling {
			g.count(tally)
		}
	}
}

// hear takes a whole frame, and moves its second half to the front.
func (g *Gauge) hear(e *ear, frame []float32) {
	f := g.spectrum
	kernel.Mul(f.signal[:len(frame)], frame, g.tables.window)
	f.forward()
	kernel.Power(g.power[:len(f.re)], f.re, f.im)
	e.perceive(g.tables, g.power)
	copy(frame, frame[len(frame)/2:])
}

func (g *Gauge) count(t *Tally) {
	t.widen(len(g.channels))
	var halvings, steps pattern
	for c := range g.channels {
		difference, _, weight := g.channels[c].modulationDifferences(g.tables)
		t.modulation[c].add(difference, weight)
		g.channels[c].detect(&halvings, &steps)
	}
	t.addDetection(1-math.Exp2(-float64(kernel.Sum(halvings[:]))), float64(kernel.Sum(steps[:])))
}

// Tally is the sums over the frames that a [Gauge] has counted.
type Tally struct {
	modulation []mean // by channel
	detection
}

func (t *Tally) widen(channels int) {
	t.modulation = append(t.modulation, make([]mean, max(channels-len(t.modulation), 0))...)
}

// Add counts another tally's frames, each so many times.
func (t *Tally) Add(other Tally, times float64) {
	pool := func(m *mean, more mean) { m.sum, m.weight = m.sum+times*more.sum, m.weight+times*more.weight }
	t.widen(len(other.modulation))
	for c, more := range other.modulation {
		pool(&t.modulation[c], more)
	}
	pool(&t.steps, other.steps)
}

// TwoF returns the score, which is NaN if no frame was counted.
func (t *Tally) TwoF() float64 {
	var overChannels mean
	for _, m := range t.modulation {
		overChannels.add(m.value(), 1)
	}
	return Variables{AvgModDiff1: overChannels.value(), ADB: t.averageDistortedBlock()}.TwoF()
}
