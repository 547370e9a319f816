// Package demo synthesises the song that `csiss demo` and the tests use: a pop
// loop in A minor at 120 beats a minute, for bass, drums, keys and a voice.
package demo

import (
	"math"
	"math/rand/v2"

	"github.com/csiss/csiss/audio"
)

// The length and sample rate of the song as `csiss demo` writes it: four bars.
const (
	Seconds    = 8
	SampleRate = 44100
)

const (
	beat    = 0.5 // seconds
	bar     = 4 * beat
	mixPeak = 0.89 // −1 dBFS
)

// Stem is one instrument, in stereo.
type Stem struct {
	Name    string
	Samples [][]float32 // [channel][frame]
}

// Song returns bass, drums, keys and vocals, whose sum peaks at −1 dBFS. Equal
// arguments give equal samples. All four sound within the first 0.1 s. Past
// eight bars the score repeats, though never sample for sample.
func Song(seconds float64, sampleRate int) []Stem {
	players := []struct {
		name string
		play func(t *track, bar int)
		room float32
	}{{"bass", playBass, 0}, {"drums", playDrums, 0.05}, {"keys", playKeys, 0.12}, {"vocals", playVoice, 0.1}}

	frames := int(math.Round(seconds * float64(sampleRate)))
	var stems []Stem
	for i, player := range players {
		t := &track{samples: audio.NewBuffer(2, frames), rate: float64(sampleRate), random: rand.New(rand.NewPCG(1, uint64(i)))}
		for n := 0; float64(n)*bar < seconds; n++ {
			player.play(t, n)
		}
		t.addRoom(player.room)
		t.fadeOut(min(0.05, seconds/10))
		stems = append(stems, Stem{player.name, t.samples})
	}
	normalize(stems)
	return stems
}

// Mix returns the sum of the stems.
func Mix(stems []Stem) [][]float32 {
	mix := audio.NewBuffer(len(stems[0].Samples), len(stems[0].Samples[0]))
	for _, stem := range stems {
		for c, values := range stem.Samples {
			for i, value := range values {
				mix[c][i] += value
			}
		}
	}
	return mix
}

// normalize scales the stems alike, so that neither they nor their sum pass mixPeak.
func normalize(stems []Stem) {
	var channels [][]float32
	for _, stem := range stems {
		channels = append(channels, stem.Samples...)
	}
	peak := float32(1e-6)
	for _, values := range append(Mix(stems), channels...) {
		for _, value := range values {
			peak = max(peak, value, -value)
		}
	}
	for _, values := range channels {
		for i := range values {
			values[i] *= mixPeak / peak
		}
	}
}

// track is a stem being played.
type track struct {
	samples [][]float32
	rate    float64
	random  *rand.Rand
}

// add mixes in a sound, which gives its next sample when called with its age in
// seconds. pan runs from -1, left, to 1. The ends are ramped against clicks.
func (t *track) add(start, length, gain, pan float64, sound func(age float64) float64) {
	const attack, release = 0.002, 0.03
	right, left := math.Sincos((pan + 1) * math.Pi / 4)
	first := int(start * t.rate)
	for i := range min(int(length*t.rate), len(t.samples[0])-first) {
		age := float64(i) / t.rate
		value := gain * min(1, age/attack, (length-age)/release) * sound(age)
		t.samples[0][first+i] += float32(left * value)
		t.samples[1][first+i] += float32(right * value)
	}
}

// touch returns a gain near 1: no player hits two notes alike.
func (t *track) touch() float64 { return 0.88 + 0.24*t.random.Float64() }

func (t *track) noise() float64 { return 2*t.random.Float64() - 1 }

// addRoom adds reverberation: damped echoes, of other lengths in each channel.
func (t *track) addRoom(wet float32) {
	for c, values := range t.samples {
		echoes := make([]float32, len(values))
		for _, seconds := range []float64{0.0297, 0.0371, 0.0437} {
			line := make([]float32, 1+int((seconds+0.0023*float64(c))*t.rate))
			at, damped := 0, float32(0)
			for i, value := range values {
				echoes[i] += line[at]
				damped += 0.5 * (line[at] - damped)
				line[at] = value + 0.7*damped
				if at++; at == len(line) {
					at = 0
				}
			}
		}
		for i, echo := range echoes {
			values[i] += wet * echo
		}
	}
}

func (t *track) fadeOut(seconds float64) {
	n := int(seconds * t.rate)
	for _, values := range t.samples {
		for i := range n {
			values[len(values)-1-i] *= float32(i) / float32(n)
		}
	}
}

// hertz returns the frequency of a MIDI note number.
func hertz(note float64) float64 { return 440 * math.Exp2((note-69)/12) }
