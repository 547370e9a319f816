package clipper

import (
	"math"
	"math/rand/v2"
	"slices"
)

// The functions here are what befalls a recording besides clipping. Each returns a copy.

// Map returns f of each sample and its index.
func Map(signal []float32, f func(t int, x float64) float64) []float32 {
	out := make([]float32, len(signal))
	for t, x := range signal {
		out[t] = float32(f(t, float64(x)))
	}
	return out
}

// LowPass filters by a one-pole low-pass, whose cutoff is a share of the sample rate.
func LowPass(signal []float32, cutoff float64) []float32 {
	warped := math.Tan(math.Pi * cutoff)
	var in, out float64
	return Map(signal, func(_ int, x float64) float64 {
		in, out = x, (warped*(x+in)+(1-warped)*out)/(1+warped)
		return out
	})
}

// HighPass leaves what LowPass takes.
func HighPass(signal []float32, cutoff float64) []float32 {
	low := LowPass(signal, cutoff)
	return Map(signal, func(t int, x float64) float64 { return x - float64(low[t]) })
}

// Limit is a look-ahead limiter: a smooth gain, over reach samples each way, that holds the peaks at a ceiling.
func Limit(signal []float32, ceiling float64, reach int) []float32 {
	around := func(x []float32, t int) []float32 { return x[max(t-reach, 0):min(t+reach+1, len(x))] }
	needed := Map(signal, func(_ int, x float64) float64 { return min(1, ceiling/math.Abs(x)) })
	held := Map(signal, func(t int, _ float64) float64 { return float64(slices.Min(around(needed, t))) })
	return Map(signal, func(t int, x float64) float64 {
		var sum float64
		for _, gain := range around(held, t) {
			sum += float64(gain)
		}
		return x * sum / float64(len(around(held, t)))
	})
}

// Lookalikes returns clean synthesised sounds that resemble damage: square waves
// have flat tops and edges, and an organ is as steady as hum.
func Lookalikes(seconds float64, sampleRate int, seed uint64) map[string][]float32 {
	random, rate := rand.New(rand.NewPCG(seed, 1)), float64(sampleRate)
	silence, pitch := make([]float32, int(seconds*rate)), func() float64 { return 65.406 * math.Exp2(float64(random.IntN(36))/12) }
	var drawbars, phases [8]float64
	for i := range drawbars {
		drawbars[i], phases[i] = random.Float64()/float64(2+2*i), 2*math.Pi*random.Float64()
	}
	waves := map[string]func(phase, hertz float64) float64{
		"square": func(phase, _ float64) float64 { return math.Copysign(0.4, math.Sin(phase)) },
		"band-limited square": func(phase, hertz float64) (sum float64) {
			for k := 1.0; k*hertz < 0.45*rate && k < 40; k += 2 {
				sum += 0.5 * math.Sin(k*phase) / k
			}
			return sum
		},
		"organ": func(phase, _ float64) (sum float64) {
			for i, level := range drawbars {
				sum += level * math.Sin(float64(i+1)*phase+phases[i])
			}
			return sum
		},
	}
	held, third, notes := pitch(), math.Exp2(4.0/12), make([]float64, int(seconds*4)+1)
	for i := range notes {
		notes[i] = pitch()
	}
	sounds := map[string][]float32{}
	for name, wave := range waves {
		note := func(hertz float64, t int) float64 { return wave(2*math.Pi*hertz*float64(t)/rate, hertz) }
		sounds["held "+name] = Map(silence, func(t int, _ float64) float64 { return note(held, t) })
		sounds[name+" chord"] = Map(silence, func(t int, _ float64) float64 { return (note(held, t) + note(held*third, t)) / 2 })
		sounds[name+" tune"] = Map(silence, func(t int, _ float64) float64 {
			n, since := math.Modf(4 * float64(t) / rate)
			return note(notes[int(n)], t) * min(1, 50*since, 25*(1-since))
		})
	}
	return sounds
}
