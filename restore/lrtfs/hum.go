package lrtfs

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Hum is not filtered out but subtracted. Each harmonic of the mains is
// demodulated, and its amplitude and phase are averaged over some seconds, by
// least squares in which a moment counts less the louder the music is there.
const (
	humSegmentSeconds = 4    // over which the mains' frequency is taken as steady
	humWindowSeconds  = 0.1  // of the demodulator: its nulls fall on the other harmonics
	mainsTolerance    = 0.25 // Hz; the nearest notes are 49.0, 51.9, 58.3 and 61.7
	mostHarmonics     = 60
	// What a line's power must be over that of its estimate's error, in most
	// segments: to be subtracted, to be a sign of hum, and to be one by itself.
	faintLine, plainLine, loneLine = 6, 20, 200
	// mostHumShare of a recording's power: beyond that it is a held note.
	mostHumShare = 0.6
)

// hum is that of one channel. The zero value is none.
type hum struct {
	*demodulator
	amplitudes []float64 // the usual one of each harmonic, from the first; 0 if it is absent
}

// demodulator shifts each harmonic of a nominal frequency down to zero.
type demodulator struct {
	nominal, rate float64
	hop           int
	cos, sin      [][]float32 // windowed, for each harmonic
}

func newDemodulator(nominal float64, sampleRate int) *demodulator {
	d := &demodulator{nominal: nominal, rate: float64(sampleRate), hop: max(int(humWindowSeconds*float64(sampleRate)/2), 1)}
	harmonics := min(mostHarmonics, int(0.45*d.rate/nominal))
	d.cos, d.sin = audio.NewBuffer(harmonics, 2*d.hop), audio.NewBuffer(harmonics, 2*d.hop)
	for t := range 2 * d.hop {
		fromCentre := float64(t - d.hop)
		turn := cmplx.Rect(1, -2*math.Pi*nominal*fromCentre/d.rate)
		value := complex((1+math.Cos(math.Pi*fromCentre/float64(d.hop)))/float64(d.hop), 0)
		for k := range harmonics {
			value *= turn
			d.cos[k][t], d.sin[k][t] = float32(real(value)), float32(imag(value))
		}
	}
	return d
}

// humFit is the hum of one segment: harmonic k+1 is the real part of lines[k]·exp(2πi·(k+1)·hertz·t).
type humFit struct {
	hertz  float64
	lines  []complex128
	ratios []float64 // of each line's power to that of its error
}

// fit estimates the hum in a segment. If usual is given, only its harmonics count.
func (d *demodulator) fit(signal []float32, usual []float64) humFit {
	frames := len(signal)/d.hop - 1
	fit := humFit{d.nominal, make([]complex128, len(d.cos)), make([]float64, len(d.cos))}
	series, weights := make([][]complex128, len(d.cos)), make([][]float64, len(d.cos))
	for k := range series {
		for n := 0; n < frames && (usual == nil || usual[k] > 0); n++ {
			frame := signal[n*d.hop:][:2*d.hop]
			series[k] = append(series[k], complex(float64(kernel.Dot(frame, d.cos[k])), float64(kernel.Dot(frame, d.sin[k]))))
		}
	}
	turnOf := func(k int, hertz float64) complex128 {
		return cmplx.Rect(1, 2*math.Pi*float64(k+1)*hertz*float64(d.hop)/d.rate)
	}
	solve := func(hertz float64) (score float64) {
		for k, values := range series {
			var sum complex128
			back := cmplx.Conj(turnOf(k, hertz))
			for n, value := range slices.Backward(values) { // by Horner's rule
				sum = (sum + complex(weights[k][n]*real(value), weights[k][n]*imag(value))) * back
			}
			if total := kernel.Sum(weights[k]); total > 0 {
				fit.lines[k] = sum / complex(total, 0)
				fit.ratios[k] = squared(sum) / total
				score += math.Log1p(fit.ratios[k] / faintLine) // so that no one note decides
			}
		}
		return score
	}
	// The first search weighs by the whole sound, and the later, finer ones by what the hum leaves.
	for _, search := range []struct{ reach, step float64 }{{mainsTolerance, 0.005}, {0.02, 0.002}, {0.002, 0.0005}} {
		for k, values := range series {
			weights[k] = precisions(values, fit.lines[k], turnOf(k, fit.hertz))
		}
		best, centre := -1.0, fit.hertz
		for hertz := centre - search.reach; hertz <= centre+search.reach; hertz += search.step {
			if score := solve(hertz); score > best {
				best, fit.hertz = score, hertz
			}
		}
		solve(fit.hertz)
	}
	for k := range fit.lines {
		// Hann's window passes less of a line that is off its centre.
		off := float64(k+1)*(fit.hertz-d.nominal)*2*float64(d.hop)/d.rate + 1e-9
		fit.lines[k] /= complex(max(math.Sin(math.Pi*off)/(math.Pi*off)/(1-off*off), 0.5), 0)
	}
	return fit
}

// precisions returns, for each value, 1 over the power nearby of what a turning line leaves.
func precisions(values []complex128, line, turn complex128) []float64 {
	const reach, leastShare = 4, 1e-4
	rest, weights := make([]float64, len(values)), make([]float64, len(values))
	for n, value := range values {
		line *= turn
		rest[n] = squared(value-line) + leastShare*squared(line)
	}
	for n, value := range values {
		if near := rest[max(n-reach, 0):min(n+reach+1, len(rest))]; value != 0 { // digital silence says nothing
			weights[n] = float64(len(near)) / (kernel.Sum(near) + 1e-60)
		}
	}
	return weights
}

func squared(z complex128) float64 { return real(z)*real(z) + imag(z)*imag(z) }

// subtract takes the hum out of a signal, in segments that overlap by half.
func (h hum) subtract(signal []float32) {
	if h.demodulator == nil {
		return
	}
	hops := max(int(math.Round(2*float64(len(signal))/(humSegmentSeconds*h.rate))), 2)
	edge := func(i int) int { return i * len(signal) / hops }
	total := make([]float32, len(signal))
	for i := range hops - 1 {
		start, middle, end := edge(i), edge(i+1), edge(i+2)
		part := h.synthesize(h.fit(signal[start:end], h.amplitudes), end-start)
		if i > 0 {
			fadeFrom(part, total[start:middle])
		}
		copy(total[start:], part)
	}
	for t, x := range signal {
		// Where the recording is cut to silence, so is its hum.
		if x != 0 || signal[min(t+1, len(signal)-1)] != 0 {
			signal[t] -= total[t]
		}
	}
}

func (h hum) synthesize(fit humFit, length int) []float32 {
	signal := make([]float32, length)
	for k, line := range fit.lines {
		if line == 0 {
			continue
		}
		// An uncertain line is shrunk, and one far above its usual level is a note.
		line *= complex(min(fit.ratios[k]/(fit.ratios[k]+1), 2*h.amplitudes[k]/cmplx.Abs(line)), 0)
		turn := cmplx.Rect(1, 2*math.Pi*float64(k+1)*fit.hertz/h.rate)
		for t := range signal {
			signal[t] += float32(real(line))
			line *= turn
		}
	}
	return signal
}
