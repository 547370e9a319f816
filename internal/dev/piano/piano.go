// Package piano is the test bed of the LRTFS experiments: a synthesised passage
// of four notes, struck together and then in each of their six pairs, and the
// paper's run on it.
package piano

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
)

// Seconds is the length of the passage.
const Seconds = 15.6

// Names are the notes, from the lowest.
var Names = [4]string{"D♭4", "F4", "A♭4", "C5"}

var (
	pitches  = [4]float64{277.18, 349.23, 415.30, 523.25}
	measures = [][]int{{0, 1, 2, 3}, {0, 1}, {0, 2}, {0, 3}, {1, 2}, {1, 3}, {2, 3}}
)

const (
	lead          = 0.2  // seconds before the first chord
	held          = 1.9  // seconds until the damper falls
	stiffness     = 4e-4 // stretches the partials
	detuning      = 4e-4 // between a note's two strings, which makes them beat
	hammerAtShare = 0.12 // of the string's length: weakens every eighth partial
)

// Passage returns the whole passage, and each note's strings alone. What the
// notes lack of the whole is the knock of the hammers.
func Passage(sampleRate int) (whole []float32, notes [4][]float32) {
	rate := float64(sampleRate)
	whole = make([]float32, int(Seconds*rate))
	for i := range notes {
		notes[i] = make([]float32, len(whole))
	}
	random := rand.New(rand.NewPCG(8, 4))
	for i, chord := range measures {
		for _, note := range chord {
			at := int((lead + float64(i)*(Seconds-lead)/float64(len(measures)) + 0.01*random.Float64()) * rate)
			force := 0.05 * (0.8 + 0.4*random.Float64())
			strike(notes[note][at:], pitches[note], force, rate, random)
			knock(whole[at:], force, rate, random)
		}
	}
	for _, note := range notes {
		for t, x := range note {
			whole[t] += x
		}
	}
	return whole, notes
}

// strike adds the decaying partials of a note's two strings.
func strike(out []float32, pitch, force, rate float64, random *rand.Rand) {
	out = out[:min(len(out), int((held+0.4)*rate))]
	damper := complex(math.Exp(-20/rate), 0)
	for n := 1.0; n <= 20; n++ {
		frequency := n * pitch * math.Sqrt(1+stiffness*n*n)
		if frequency > 0.48*rate {
			break
		}
		size := force * math.Abs(math.Sin(math.Pi*hammerAtShare*n)/math.Sin(math.Pi*hammerAtShare)) / math.Pow(n, 1.7)
		phase := 2 * math.Pi * random.Float64()
		for _, wire := range []struct{ tuning, size, decay float64 }{{1, 1, 1.6}, {1 + detuning, 0.4, 0.7}} {
			turn := cmplx.Exp(complex(-wire.decay*(1+frequency/2500), 2*math.Pi*frequency*wire.tuning) / complex(rate, 0))
			state := cmplx.Rect(size*wire.size, phase)
			for t := range out {
				attack := min(float64(t)/(0.003*rate), 1)
				out[t] += float32(attack * real(state))
				if state *= turn; float64(t) > held*rate {
					state *= damper
				}
			}
		}
	}
}

// knock adds a short burst of dull noise.
func knock(out []float32, force, rate float64, random *rand.Rand) {
	pole := math.Exp(-2 * math.Pi * 900 / rate)
	var state float64
	for t := range int(0.1 * rate) {
		state = pole*state + math.Sqrt(1-pole*pole)*random.NormFloat64()
		out[t] += float32(force * state * math.Exp(-float64(t)/(0.012*rate)))
	}
}

// AddNoise returns a signal in white Gaussian noise at an SNR in dB, as the
// experiments use it, and the noise's RMS. The noise depends only on the SNR.
func AddNoise(signal []float32, snr float64) (noisy []float32, rms float64) {
	var energy float64
	for _, x := range signal {
		energy += float64(x) * float64(x)
	}
	rms = math.Sqrt(energy/float64(len(signal))) * math.Pow(10, -snr/20)
	random := rand.New(rand.NewPCG(math.Float64bits(snr), 0))
	noisy = make([]float32, len(signal))
	for t, x := range signal {
		noisy[t] = x + float32(rms*random.NormFloat64())
	}
	return noisy, rms
}
