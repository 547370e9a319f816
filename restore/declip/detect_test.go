package declip_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/restore/declip"
)

const rate = 44100

func wave(frames int, at func(seconds float64) float64) []float32 {
	signal := make([]float32, frames)
	for t := range signal {
		signal[t] = float32(at(float64(t) / rate))
	}
	return signal
}

func mapped(signal []float32, change func(x float64) float64) []float32 {
	out := make([]float32, len(signal))
	for t, x := range signal {
		out[t] = float32(change(float64(x)))
	}
	return out
}

func clipAt(signal []float32, above, below float64) []float32 {
	return mapped(signal, func(x float64) float64 { return min(max(x, -below), above) })
}

// music returns the demo song, with a peak of 1 in each channel.
func music(seconds float64, sampleRate int) [][]float32 {
	song := demo.Mix(demo.Song(seconds, sampleRate))
	for _, channel := range song {
		kernel.Scale(channel, channel, 1/kernel.MaxAbs(channel))
	}
	return song
}

// storages are what may happen to a signal, clipped or not, on its way to a file.
func storages() map[string]func(x float64) float64 {
	random := rand.New(rand.NewPCG(1, 2))
	round := func(x float64, bits int) float64 { return math.Ldexp(math.Round(math.Ldexp(x, bits-1)), 1-bits) }
	return map[string]func(float64) float64{
		"float":              func(x float64) float64 { return x },
		"24 bits":            func(x float64) float64 { return round(x, 24) },
		"16 bits":            func(x float64) float64 { return round(x, 16) },
		"16 bits, then gain": func(x float64) float64 { return 0.713 * round(x, 16) },
		"16 bits, dithered":  func(x float64) float64 { return round(0.6*x+(random.Float64()-random.Float64())/32768, 16) },
		"hiss":               func(x float64) float64 { return x + 2e-4*random.NormFloat64() },
		"8 bits":             func(x float64) float64 { return round(x, 8) },
	}
}

func detect(t *testing.T, channels ...[]float32) declip.Clipping {
	t.Helper()
	clipping, err := declip.Detect(t.Context(), audio.NewClip(rate, channels))
	if err != nil {
		t.Fatal(err)
	}
	return clipping
}

func TestDetectFindsEachLevel(t *testing.T) {
	song := music(2, rate)
	for name, store := range storages() {
		for _, levels := range [][2]float64{{0.6, 0.55}, {0.3, 0.45}, {0.25, 2}, {0.05, 0.05}} {
			if name == "8 bits" && (levels[0] > 0.3 || levels[0] < 0.1) {
				continue // too shallow, or too few steps, to tell from a coarse peak
			}
			stored := mapped(clipAt(song[0], levels[0], levels[1]), store)
			found := detect(t, stored, mapped(song[1], store))
			if found[1] != (declip.Channel{}) {
				t.Errorf("%s %v: the clean channel has %+v", name, levels, found[1])
			}
			for i, side := range []declip.Side{found[0].Above, found[0].Below} {
				var clipped, missed int64
				sign := float32(1 - 2*i)
				for at, x := range song[0] {
					if float64(sign*x) >= levels[i] {
						if clipped++; side.Level == 0 || sign*stored[at] < side.Level-side.Blur {
							missed++
						}
					}
				}
				if missed > clipped/100 || side.Samples > clipped+clipped/10 {
					t.Errorf("%s %v: %d samples clipped on side %d, of which %d are missed by %+v", name, levels, clipped, i, missed, side)
				}
			}
		}
	}
}

func TestDetectFindsAClippedTone(t *testing.T) {
	for name, store := range storages() {
		for _, frequency := range []float64{50, 441, 997, 2205} {
			if name == "8 bits" && frequency != 441 {
				continue
			}
			tone := wave(rate/4, func(s float64) float64 { return math.Sin(2 * math.Pi * frequency * s) })
			if found := detect(t, mapped(clipAt(tone, 0.7, 0.7), store))[0]; found.Above.Samples == 0 || found.Below.Samples == 0 {
				t.Errorf("%s, %g Hz: found %+v", name, frequency, found)
			}
		}
	}
}

func TestDetectLeavesCleanSignals(t *testing.T) { leavesCleanSignals(t, 0.1) }

func TestDetectLeavesLoudAndFaintCleanSignals(t *testing.T) {
	testenv.Slow(t)
	leavesCleanSignals(t, 1, 0.002)
}

func leavesCleanSignals(t *testing.T, gains ...float64) {
	const frames = rate / 2
	random := rand.New(rand.NewPCG(3, 4))
	song := music(1, rate)[0]
	var lagging float64
	clean := map[string][]float32{
		"nothing": {}, "one sample": {0.5},
		"silence":    make([]float32, frames),
		"constant":   wave(frames, func(float64) float64 { return 0.3 }),
		"noise":      wave(frames, func(float64) float64 { return 0.2 * random.NormFloat64() }),
		"flat noise": wave(frames, func(float64) float64 { return 2*random.Float64() - 1 }),
		"music":      song,
		"loop":       wave(frames, func(s float64) float64 { return float64(song[int(s*rate+0.5)%700]) }),
		"filtered square": wave(frames, func(s float64) float64 {
			lagging += 0.3 * (math.Copysign(0.8, math.Sin(2*math.Pi*55*s)) - lagging)
			return lagging
		}),
	}
	for _, frequency := range []float64{20, 55, 110.3, 441, 997, 4410, 11025} {
		phase := func(s float64) float64 { return 2 * math.Pi * frequency * (s + 0.5/rate) }
		for name, shape := range map[string]func(p float64) float64{
			"sine":       math.Sin,
			"square":     func(p float64) float64 { return math.Copysign(1, math.Sin(p)) },
			"staircase":  func(p float64) float64 { return math.Copysign(0.5, math.Sin(p)) + math.Copysign(0.5, math.Sin(1.5*p)) },
			"triangle":   func(p float64) float64 { return math.Asin(math.Sin(p)) / 2 },
			"two odd":    func(p float64) float64 { return math.Sin(p) + math.Sin(3*p)/9 },
			"three odd":  func(p float64) float64 { return math.Sin(p) + math.Sin(3*p)/3 + math.Sin(5*p)/5 },
			"saturated":  func(p float64) float64 { return math.Tanh(4 * math.Sin(p)) },
			"square-ish": func(p float64) float64 { return math.Tanh(20 * math.Sin(p)) },
		} {
			if frequency < 500 || name == "sine" || name == "square" {
				clean[fmt.Sprint(name, " at ", frequency)] = wave(frames, func(s float64) float64 { return 0.9 * shape(phase(s)) })
			}
		}
	}
	stores := storages()
	stores["µ-law"] = func(x float64) float64 {
		step := math.Ldexp(1, max(math.Ilogb(x), -8)-4)
		return math.Round(x/step) * step
	}
	for name, signal := range clean {
		for storage, store := range stores {
			for _, gain := range gains {
				if found := detect(t, mapped(signal, func(x float64) float64 { return store(gain * x) })); found.Samples() > 0 {
					t.Errorf("%s, times %g, %s: found %+v", name, gain, storage, found[0])
				}
			}
		}
	}
}

func TestDetectOnRealRecordings(t *testing.T) {
	testenv.Slow(t)
	paths, _ := filepath.Glob(filepath.Join(testenv.Shared(t, "data/declip"), "*.flac"))
	if len(paths) == 0 {
		t.Fatal("no recordings")
	}
	for _, path := range paths {
		samples, _, err := audio.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		if found := detect(t, samples[0]); found.Samples() > 0 {
			t.Errorf("%s is clean, but has %+v", path, found)
		}
		for _, share := range []float64{0.01, 0.2, 0.85} {
			level := share * float64(kernel.MaxAbs(samples[0]))
			var clipped int64
			for _, x := range samples[0] {
				if math.Abs(float64(x)) >= level {
					clipped++
				}
			}
			if found := detect(t, clipAt(samples[0], level, level)); found.Samples() != clipped {
				t.Errorf("%s at %g of its peak: %d samples are clipped, found %+v", path, share, clipped, found)
			}
		}
	}
}

func TestBeyondAllowsForRounding(t *testing.T) {
	clip := audio.NewClip(rate, [][]float32{{32767.0 / 32768, 32766.0 / 32768, -9830.0 / 32768, -9829.0 / 32768, -0.5}})
	clip.Encoding, clip.Bits = audio.Integer, 16
	found, err := declip.Beyond(t.Context(), clip, 1, 0.3)
	if err != nil || found[0].Above.Samples != 1 || found[0].Below.Samples != 2 {
		t.Errorf("found %+v, %v", found, err)
	}
}
