package demo

import (
	"math"
	"math/cmplx"
)

// chords holds a bar each, as MIDI notes: Am7 Fmaj7 C G, then Dm7 Am7 Fmaj7 E7.
var chords = []struct {
	root    float64
	voicing [4]float64
}{
	{33, [4]float64{57, 60, 64, 67}}, {29, [4]float64{53, 57, 60, 64}},
	{36, [4]float64{55, 60, 64, 67}}, {31, [4]float64{55, 59, 62, 67}},
	{38, [4]float64{53, 57, 60, 62}}, {33, [4]float64{55, 57, 60, 64}},
	{29, [4]float64{53, 57, 60, 64}}, {28, [4]float64{52, 56, 59, 62}},
}

// partial is a decaying sine.
type partial struct{ hertz, amplitude, decay float64 } // decay is per second

// ring returns the sound of partials struck together, less those that would alias.
func (t *track) ring(partials ...partial) func(float64) float64 {
	var states, turns []complex128
	for _, p := range partials {
		if p.hertz < 0.45*t.rate {
			states = append(states, complex(p.amplitude, 0))
			turns = append(turns, cmplx.Exp(complex(-p.decay, 2*math.Pi*p.hertz)/complex(t.rate, 0)))
		}
	}
	return func(float64) (sum float64) {
		for i, state := range states {
			sum += imag(state)
			states[i] = state * turns[i]
		}
		return sum
	}
}

// pluck returns the sound of a slightly stiff string, whose higher partials are weaker and die sooner.
func (t *track) pluck(note float64, count int, slope, decay float64) func(float64) float64 {
	pitch := hertz(note + 0.02*t.noise())
	partials := make([]partial, count)
	for i := range partials {
		k := float64(i + 1)
		partials[i] = partial{k * pitch * (1 + 1e-4*k*k), math.Pow(k, -slope), decay * (1 + 0.6*k)}
	}
	return t.ring(partials...)
}

func playBass(t *track, n int) {
	root := chords[n%len(chords)].root
	// Beat, length in beats, and semitones above the root.
	for _, note := range [][3]float64{{0, 1.4, 0}, {1.5, 0.45, 0}, {2, 0.9, 0}, {3, 0.45, 12}, {3.5, 0.45, 7}} {
		t.add(float64(n)*bar+note[0]*beat, note[1]*beat, 0.3*t.touch(), 0, t.pluck(root+note[2], 12, 1.2, 1))
	}
}

func playKeys(t *track, n int) {
	for _, strike := range [][2]float64{{0, 1.45}, {1.5, 1.4}, {3, 0.9}} { // beat, and length in beats
		for finger, note := range chords[n%len(chords)].voicing {
			start := float64(n)*bar + strike[0]*beat + 0.008*float64(finger)
			t.add(start, strike[1]*beat, 0.13*t.touch(), -0.75+0.3*float64(finger), t.pluck(note, 8, 1.5, 0.9))
		}
	}
}

func playDrums(t *track, n int) {
	at := func(beats float64) float64 { return float64(n)*bar + beats*beat }
	for _, beats := range []float64{0, 1.5, 2} {
		t.add(at(beats), 0.3, 0.6*t.touch(), 0, kick)
	}
	for _, beats := range []float64{1, 3} {
		t.add(at(beats), 0.25, 0.4*t.touch(), 0.1, t.snare())
	}
	for eighth := range 8 {
		length, decay := 0.1, 55.0
		if eighth == 7 { // the hi-hat opens
			length, decay = 0.25, 12
		}
		t.add(at(float64(eighth)/2), length, (0.09-0.03*float64(eighth%2))*t.touch(), 0.5, t.hiss(6000, decay))
	}
	if n%4 == 3 { // a fill on the toms
		for i, pitch := range []float64{196, 147, 110} {
			tom := t.ring(partial{pitch, 1, 14}, partial{1.59 * pitch, 0.4, 22}, partial{2.14 * pitch, 0.2, 30})
			t.add(at(3.25+float64(i)/4), 0.3, 0.3*t.touch(), 0.5-0.5*float64(i), tom)
		}
	}
}

// kick is a sine that drops from 150 to 50 Hz.
func kick(age float64) float64 {
	const drop = 35.0 // per second
	cycles := 50*age + 100/drop*(1-math.Exp(-drop*age))
	return math.Exp(-14*age) * math.Sin(2*math.Pi*cycles)
}

func (t *track) snare() func(float64) float64 {
	skin, wires := t.ring(partial{185, 0.8, 28}, partial{330, 0.4, 36}), t.hiss(1200, 22)
	return func(age float64) float64 { return skin(age) + 0.6*wires(age) }
}

// hiss returns decaying noise, mostly above a frequency.
func (t *track) hiss(above, decay float64) func(float64) float64 {
	follow, fall := 1-math.Exp(-2*math.Pi*min(above/t.rate, 0.15)), math.Exp(-decay/t.rate)
	low, level := 0.0, 1.0
	return func(float64) float64 {
		white := t.noise()
		low += follow * (white - low)
		level *= fall
		return level * (white - low) / (1 - follow/2)
	}
}
