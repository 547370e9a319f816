package main

import (
	"math"
	"math/cmplx"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The recordings have no band in them, so one is synthesised, with every setting drawn at random.

const beatsABar = 4

// compose picks a tempo, and chords of one key, so that the parts' partials collide as in music.
func (a *arranger) compose() {
	a.beat = 60 / a.between(70, 170)
	key, scale := a.between(40, 52), []float64{0, 2, 4, 5, 7, 9, 11}
	for range int(songSeconds/a.beat/beatsABar) + 1 {
		var chord []float64
		degree := a.IntN(6)
		for _, step := range []int{0, 4, 7, 9, 11, 14} {
			chord = append(chord, key+scale[(degree+step)%7]+float64((degree+step)/7*12))
		}
		a.chords = append(a.chords, chord)
	}
}

// play returns a part whose rhythm has a note on about a share of the half beats.
// note adds one to its own span of the part, which may ring on for a tail of seconds.
func (a *arranger) play(share, tail float64, note func(span []float32, chord []float64, gain float64)) []float32 {
	part := make([]float32, a.frames)
	var halves []int
	for half, pattern := 0, a.Uint64(); float64(half)*a.beat/2 < songSeconds; half++ {
		if inPattern := float64(pattern>>(half%8*8)&255) < 256*share; inPattern != a.chance(0.08) || half == 0 {
			halves = append(halves, half)
		}
	}
	frame := func(seconds float64) int { return min(max(int(seconds*a.sampleRate), 0), a.frames) }
	for i, half := range halves {
		start, end := float64(half)*a.beat/2+0.008*a.NormFloat64(), float64(songSeconds)
		if i+1 < len(halves) {
			end = float64(halves[i+1]) * a.beat / 2
		}
		span := make([]float32, max(frame(end+tail)-frame(start), 0))
		note(span, a.chords[half/2/beatsABar], a.spread(0.5, 1))
		release := min(len(span), int(0.03*a.sampleRate))
		for i := range release {
			span[len(span)-1-i] *= float32(i) / float32(release)
		}
		kernel.Add(part[frame(start):][:len(span)], part[frame(start):], span)
	}
	return part
}

func hertz(note float64) float64 { return 440 * math.Exp2((note-69)/12) }

// ring adds a sine that decays, by a rate a second.
func (a *arranger) ring(span []float32, frequency, amplitude, decay float64) {
	if frequency > 0.45*a.sampleRate {
		return
	}
	state, turn := complex(amplitude, 0), cmplx.Exp(complex(-decay/a.sampleRate, 2*math.Pi*frequency/a.sampleRate))
	for i := range min(len(span), int(7/decay*a.sampleRate)) {
		span[i] += float32(imag(state))
		state *= turn
	}
}

// burst adds noise that decays.
func (a *arranger) burst(span []float32, amplitude, decay float64) {
	fall := math.Exp(-decay / a.sampleRate)
	for i := range min(len(span), int(7/decay*a.sampleRate)) {
		span[i] += float32(amplitude * (2*a.Float64() - 1))
		amplitude *= fall
	}
}

// newString returns a stiff string of some partials, which is plucked or struck.
func (a *arranger) newString(partials int) func(span []float32, note, gain float64) {
	slope, decay, stiffness, place, click := a.between(0.6, 1.8), a.spread(0.6, 5), a.spread(1e-5, 3e-4), a.between(0.08, 0.3), a.spread(0.01, 0.3)
	return func(span []float32, note, gain float64) {
		pitch := hertz(note + 0.05*a.NormFloat64())
		for k := 1.0; k <= float64(partials); k++ {
			amplitude := gain * math.Pow(k, -slope) * math.Sin(math.Pi*k*place) / place * a.spread(0.2, 0.4)
			a.ring(span, k*pitch*(1+stiffness*k*k), amplitude, decay*(1+0.25*k)*a.spread(0.7, 1.4))
		}
		a.burst(span, click*gain, 120)
	}
}

func (a *arranger) bass() []float32 {
	pluck := a.newString(14)
	part := a.play(a.between(0.3, 1), a.between(-0.06, 0.02), func(span []float32, chord []float64, gain float64) {
		pluck(span, chord[a.IntN(4)/3]-12, gain)
	})
	a.overdrive(part, a.spread(0.1, 1))
	a.lowPass(part, a.spread(200, 2500))
	return part
}

func (a *arranger) guitar() []float32 {
	pluck, strings, stroke := a.newString(16), 2+a.IntN(5), a.spread(0.002, 0.02)
	part := a.play(a.between(0.3, 1), 0.02, func(span []float32, chord []float64, gain float64) {
		for i, note := range chord[:strings] {
			pluck(span[min(int(float64(i)*stroke*a.sampleRate), len(span)):], note, gain)
		}
	})
	if a.chance(0.55) {
		a.addResonance(part, 1000, 0.5, 4)
		a.overdrive(part, a.spread(0.7, 12))
		a.lowPass(part, a.spread(2000, 5000))
	}
	return part
}

func (a *arranger) keys() []float32 {
	strike := a.newString(10)
	return a.play(a.between(0.3, 0.9), a.spread(0.02, 0.6), func(span []float32, chord []float64, gain float64) {
		for range 1 + a.IntN(3) {
			strike(span, chord[a.IntN(len(chord))]+float64(12*a.IntN(2)), gain)
		}
	})
}

// melody is a voice or a horn: held notes whose pitch and level wander.
func (a *arranger) melody() []float32 {
	const tableSize, controlFrames = 512, 32
	depth, speed, octave, breath := a.spread(0.02, 0.5), a.between(4.5, 6.5), float64(12*a.IntN(2)), a.spread(0.003, 0.1)
	return a.play(a.between(0.25, 0.8), a.between(-0.1, 0.03), func(span []float32, chord []float64, gain float64) {
		if a.chance(0.15) {
			return
		}
		note, glide := chord[1+a.IntN(4)]+octave, 3*depth*a.NormFloat64()
		var table [tableSize + 1]float32
		for k := 1.0; k*hertz(note) < min(0.4*a.sampleRate, 7000); k++ {
			a.ring(table[:], k*a.sampleRate/tableSize, a.spread(0.3, 1)/k, 1e-3)
		}
		var phase, step, drift, level float64
		for i := range span {
			if age := float64(i) / a.sampleRate; i%controlFrames == 0 {
				drift = 0.99*drift + 0.05*a.NormFloat64()
				step = hertz(note+glide*math.Exp(-age/0.05)+depth*(drift+math.Sin(2*math.Pi*speed*age))) / a.sampleRate * tableSize
				level = gain * min(age/0.03, 1) * math.Exp(0.4*drift)
			}
			if phase += step; phase >= tableSize {
				phase -= tableSize
			}
			at := int(phase)
			span[i] = float32(level) * (table[at] + float32(phase-float64(at))*(table[at+1]-table[at]) + float32(breath*(a.Float64()-0.5)))
		}
		a.addResonance(span, a.between(350, 850), 4, 4)
		a.addResonance(span, a.between(900, 2800), 6, 5)
	})
}

// drums returns a kick, a snare, a tom and a cymbal.
func (a *arranger) drums() [][]float32 {
	drum := func(share, pitch, decay, noise, noiseDecay, brightness float64) []float32 {
		modes := []float64{1, a.between(1.4, 1.7), a.between(1.9, 2.4), a.between(2.6, 3.5)}
		part := a.play(share, 0.3, func(span []float32, _ []float64, gain float64) {
			for i, mode := range modes {
				a.ring(span, pitch*mode*a.spread(0.98, 1.02), gain*a.spread(0.5, 1)/float64(1+i), decay*mode)
			}
			a.burst(span, gain*noise, noiseDecay)
		})
		a.lowPass(part, brightness)
		return part
	}
	cymbal := a.play(a.between(0.5, 1), 0.6, func(span []float32, _ []float64, gain float64) { a.burst(span, gain, a.spread(3, 60)) })
	for range 6 {
		a.addResonance(cymbal, a.spread(400, 9000), a.spread(10, 200), 3)
	}
	low := slices.Clone(cymbal)
	a.lowPass(low, a.spread(300, 3000))
	kernel.Sub(cymbal, cymbal, low)
	kernel.Scale(cymbal, cymbal, 0.2)
	return [][]float32{
		drum(0.35, a.between(45, 75), a.spread(10, 35), a.spread(0.2, 1.5), 80, a.spread(500, 5000)),
		drum(0.25, a.between(160, 260), a.spread(12, 35), a.spread(0.3, 1.5), a.spread(12, 35), a.spread(2000, 9000)),
		drum(0.05, a.between(80, 180), a.spread(5, 15), 0.3, 50, 3000),
		cymbal,
	}
}
