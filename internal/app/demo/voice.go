package demo

import "math"

// vowel holds the frequencies of three formants.
type vowel [3]float64

var ah, eh, oh, oo = vowel{800, 1200, 2800}, vowel{550, 1900, 2700}, vowel{480, 850, 2800}, vowel{360, 750, 2600}

type syllable struct {
	beat, length float64 // in beats
	note         float64
	vowel        vowel
}

// melody holds a bar for each of the chords.
var melody = [][]syllable{
	{{0, 1, 64, oh}, {1, 0.5, 67, ah}, {1.5, 1.5, 69, ah}, {3, 1, 72, eh}},
	{{0, 1.5, 69, ah}, {1.5, 0.5, 67, oh}, {2, 1.3, 65, oo}},
	{{0, 1, 64, oh}, {1, 0.5, 67, ah}, {1.5, 1.5, 72, ah}, {3, 1, 74, eh}},
	{{0, 1, 71, ah}, {1, 0.5, 69, oh}, {1.5, 1.8, 67, oo}},
	{{0, 1.5, 74, ah}, {1.5, 0.5, 72, eh}, {2, 1, 69, oh}, {3, 1, 65, oh}},
	{{0, 0.5, 67, eh}, {0.5, 1.5, 69, ah}, {2, 1.2, 64, oo}},
	{{0, 1, 65, oh}, {1, 1, 69, ah}, {2, 1, 72, ah}, {3, 1, 69, eh}},
	{{0, 1.5, 71, ah}, {1.5, 1.8, 68, oo}},
}

func playVoice(t *track, n int) {
	line := melody[n%len(melody)]
	from := line[0].note - 1 // a phrase starts with a scoop
	for _, s := range line {
		length := s.length*beat + 0.03
		t.add(float64(n)*bar+s.beat*beat, length, 0.2*t.touch(), 0.15, t.sing(s, from, length))
		from = s.note
	}
}

// sing returns a syllable that glides from another note and grows a vibrato.
func (t *track) sing(s syllable, from, length float64) func(float64) float64 {
	harmonics := s.vowel.harmonics(hertz(s.note), min(5000, 0.4*t.rate))
	vibrato := 5.5 + 0.4*t.noise()
	var phase, step float64
	count := 0
	return func(age float64) float64 {
		if count%16 == 0 { // pitch moves slowly, and is dear to compute
			bend := (from-s.note)*math.Exp(-age/0.035) + 0.3*min(1, 2.5*age)*math.Sin(2*math.Pi*vibrato*age)
			step = 2 * math.Pi * hertz(s.note+bend) / t.rate
		}
		count++
		phase += step
		// Each harmonic follows from the two below it.
		sine, cosine := math.Sincos(phase)
		sum, below := 0.004*t.noise(), 0.0
		for _, amplitude := range harmonics {
			sum += amplitude * sine
			sine, below = 2*cosine*sine-below, sine
		}
		return sum * min(1, age/0.04, 0.3+(length-age)/0.15)
	}
}

// harmonics returns the amplitudes, of unit energy, of a voice at pitch up to the frequency top.
func (v vowel) harmonics(pitch, top float64) []float64 {
	var amplitudes []float64
	energy := 0.0
	for k := 1.0; k*pitch < top; k++ {
		gain := 0.1
		for i, formant := range v {
			gain += 1 / math.Hypot(1, (k*pitch-formant)/(70+30*float64(i)))
		}
		amplitudes = append(amplitudes, gain/k)
		energy += gain / k * gain / k
	}
	for i := range amplitudes {
		amplitudes[i] /= math.Sqrt(energy)
	}
	return amplitudes
}
