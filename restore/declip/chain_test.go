package declip_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/declip"
)

// gainOf returns what the fast preset gains, in dB, on what Detect finds.
func gainOf(t *testing.T, sampleRate int, clean, damaged []float32) (declip.Channel, float64) {
	t.Helper()
	clip := audio.NewClip(sampleRate, [][]float32{damaged})
	clipping, err := declip.Detect(t.Context(), clip)
	if err != nil {
		t.Fatal(err)
	}
	var restored []float32
	if err := declip.Restore(t.Context(), clip, clipping, declip.Options{Preset: declip.Fast}, func(samples [][]float32) error {
		restored = append(restored, samples[0]...)
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	return clipping[0], metrics.SDR([][]float32{clean}, [][]float32{restored}) - metrics.SDR([][]float32{clean}, [][]float32{damaged})
}

func TestClippingIsMendedAfterWhatFollowedIt(t *testing.T) {
	const sampleRate, level = 16000, 0.3
	song := music(11, sampleRate)[0] // two blocks
	clipped, random := clipAt(song, level, level), rand.New(rand.NewPCG(7, 8))
	_, exact := gainOf(t, sampleRate, song, clipped)
	for name, c := range map[string]struct {
		after func([]float32) []float32
		loss  float64 // the most dB that it may cost
		found func(declip.Channel) bool
	}{
		"a stray sample": {
			func(x []float32) []float32 { x = slices.Clone(x); x[slices.Index(clipped, level)] *= 1.5; return x }, 0.1,
			func(c declip.Channel) bool { return c.Above.Level == level },
		},
		"a coupling capacitor": {
			func(x []float32) []float32 { return clipper.HighPass(x, 15.0/sampleRate) }, 0.5,
			func(c declip.Channel) bool { return math.Abs(c.Coupling-15) < 1 },
		},
		"a fade": {
			func(x []float32) []float32 {
				return clipper.Map(x, func(at int, x float64) float64 { return x * (1 - 0.5*float64(at)/float64(len(song))) })
			}, 1,
			func(c declip.Channel) bool { return math.Abs(float64(c.Below.Drift)-level/2) < 0.02 },
		},
		"noise": {
			func(x []float32) []float32 {
				return mapped(x, func(x float64) float64 { return x + 0.003*random.NormFloat64() })
			}, 3,
			func(c declip.Channel) bool { return math.Abs(float64(c.Above.Level)-level) < 0.003 },
		},
	} {
		if found, gain := gainOf(t, sampleRate, c.after(song), c.after(clipped)); gain < exact-c.loss || !c.found(found) {
			t.Errorf("after %s it gains %.1f dB, and without %.1f; found %+v", name, gain, exact, found)
		}
	}
}

func TestSoftCurvesAreUndone(t *testing.T) {
	song := music(2, rate)[0]
	for name, curve := range map[string]func(float64) float64{
		"tanh": func(x float64) float64 { return math.Tanh(4*x) / 4 },
		"atan": func(x float64) float64 { return math.Atan(6*x) / 6 },
	} {
		if found, gain := gainOf(t, rate, song, mapped(song, curve)); gain < 10 || found.Saturation < 3 {
			t.Errorf("%s: gains %.1f dB, and found %+v", name, gain, found)
		}
	}
}

func TestLookalikesAreNotClipped(t *testing.T) {
	for seed := range uint64(2) {
		sounds := clipper.Lookalikes(2, rate, seed)
		if seed == 0 {
			sounds["a limited master"] = clipper.Limit(music(2, rate)[0], 0.3, 44)
			sounds["gentle saturation"] = mapped(music(2, rate)[0], math.Tanh)
		}
		for name, sound := range sounds {
			if found := detect(t, sound); found.Samples() > 0 {
				t.Errorf("%s, seed %d: found %+v", name, seed, found[0])
			}
		}
	}
}

func TestLikelyLevelIsJustUnderTheTops(t *testing.T) {
	// One held tone is not found, since a synthesiser could have made it so.
	random := rand.New(rand.NewPCG(9, 9))
	tone := wave(rate, func(s float64) float64 { return min(max(math.Sin(2000*s), -0.6), 0.6) + 0.01*random.NormFloat64() })
	if level, err := declip.LikelyLevel(t.Context(), audio.NewClip(rate, [][]float32{tone})); err != nil || level < 0.54 || level > 0.595 {
		t.Errorf("suggests %g: %v", level, err)
	}
}
