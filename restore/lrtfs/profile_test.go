package lrtfs

import (
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func rmsOf(signal []float32) float64 {
	return math.Sqrt(float64(kernel.Dot(signal, signal)) / float64(len(signal)))
}

// withNoise returns the sum of a signal and a noise that is scaled to 10 dB under it, and the noise's RMS.
func withNoise(clean, noise []float32) ([]float32, float64) {
	rms := rmsOf(clean) / math.Sqrt(10)
	gain := rms / rmsOf(noise)
	return clipper.Map(clean, func(t int, x float64) float64 { return x + gain*float64(noise[t]) }), rms
}

func whiteNoise(like []float32) []float32 {
	random := rand.New(rand.NewPCG(2, 3))
	return clipper.Map(like, func(int, float64) float64 { return random.NormFloat64() })
}

func TestDenoiseFindsColouredNoise(t *testing.T) {
	clean, _ := piano.Passage(2 * rate)
	clean = clean[:12*rate]
	noisy, rms := withNoise(clean, clipper.LowPass(whiteNoise(clean), 0.05))
	got, found := denoise(t, 2*rate, [][]float32{noisy}, Options{})
	atLeast(t, "from 10 dB", sdr(clean, got[0]), 14)
	if off := 20 * math.Log10(found[0]/rms); math.Abs(off) > 1.5 {
		t.Errorf("the noise is misjudged by %.1f dB", off)
	}
}

func TestDenoiseSubtractsWanderingHum(t *testing.T) {
	clean := demo.Mix(demo.Song(9, rate))[0]
	for _, mains := range []float64{49.9, 60.04} {
		noisy, rms := withNoise(clean, clipper.Map(clean, func(at int, _ float64) (sum float64) {
			seconds := float64(at) / rate
			for k := 1.0; k < 12; k += 2 {
				sum += math.Sin(2*math.Pi*k*(mains+0.001*seconds)*seconds+k) / k
			}
			return sum
		}))
		profiles, err := MeasureNoise(t.Context(), audio.NewClip(rate, [][]float32{noisy, clean}))
		check(t, err)
		if found := profiles[0]; math.Abs(found.Hum-mains) > 0.03 || math.Abs(found.HumRMS/rms-1) > 0.1 || profiles[1].Hum != 0 {
			t.Errorf("hum of %g at %g Hz is found as %g at %g Hz, and in the clean channel at %g Hz", rms, mains, found.HumRMS, found.Hum, profiles[1].Hum)
		}
		got, _ := denoise(t, rate, [][]float32{noisy}, Options{Profiles: profiles[:1]})
		atLeast(t, "from 10 dB", sdr(clean, got[0]), 25)
	}
}

func TestNoiseFromAPauseTakesAWhineToo(t *testing.T) {
	clean := append(make([]float32, rate), demo.Mix(demo.Song(3, rate))[0]...)
	noisy, _ := withNoise(clean, clipper.Map(whiteNoise(clean), func(at int, x float64) float64 { return x/4 + math.Sin(1.9*float64(at)) }))
	clip := audio.NewClip(rate, [][]float32{noisy})
	profiles, err := MeasureNoiseBetween(t.Context(), clip, 0, rate)
	check(t, err)
	got, _ := denoise(t, rate, [][]float32{noisy}, Options{Profiles: profiles})
	atLeast(t, "from 10 dB", sdr(clean, got[0]), 16)
	for _, span := range [][2]int64{{-1, rate}, {0, rate / 10}, {rate, 0}, {0, 5 * rate}} {
		if _, err := MeasureNoiseBetween(t.Context(), clip, span[0], span[1]); err == nil {
			t.Errorf("the frames %v were accepted", span)
		}
	}
}

func TestDenoiseLeavesLookalikes(t *testing.T) {
	const sampleRate = 44100
	for _, seed := range []uint64{1, 3} {
		sounds := clipper.Lookalikes(3, sampleRate, seed)
		if seed == 1 {
			sounds["a limited master"] = clipper.Limit(demo.Mix(demo.Song(3, sampleRate))[0], 0.2, 44)
		}
		for name, sound := range sounds {
			got, _ := denoise(t, sampleRate, [][]float32{sound}, Options{})
			if kept := sdr(sound, got[0]); !(kept > 40) {
				t.Errorf("%s, seed %d: comes back at %.1f dB", name, seed, kept)
			}
		}
	}
}

// A steady bed of music hides the floor of the middle bands, and must not be taken for a hump in it.
func TestHiddenBandsGetNoHump(t *testing.T) {
	levels := []float64{-40, -25, -20, -38, -41, -60}
	lowerHiddenBands(levels, []float64{pureShare, 0, 0, pureShare, pureShare, 0})
	if want := []float64{-40, -40, -40, -38, -41, -62}; !slices.Equal(levels, want) {
		t.Errorf("the levels are %v, want %v", levels, want)
	}
}

// The guitars of this song are so steady that their floor passes for a noise that rises towards the bass.
func TestSteadyGuitarsAreNoNoise(t *testing.T) {
	testenv.Slow(t)
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "songs/bands/heartonmythumb"), "*.flac"))
	check(t, err)
	const sampleRate = 44100
	mix := make([]float32, 12*sampleRate)
	for _, path := range paths {
		stem, _, err := audio.ReadFile(t.Context(), path)
		check(t, err)
		kernel.Add3(mix, mix, stem[0], stem[1])
	}
	white := whiteNoise(mix)
	for name, noise := range map[string][]float32{"white noise": white, "hiss": clipper.LowPass(clipper.LowPass(white, 0.27), 0.27)} {
		for _, snr := range []float64{15, 25, 35} {
			gain := rmsOf(mix) / rmsOf(noise) * math.Pow(10, -snr/20)
			got, _ := denoise(t, sampleRate, [][]float32{clipper.Map(mix, func(at int, x float64) float64 { return x + gain*float64(noise[at]) })}, Options{})
			atLeast(t, fmt.Sprintf("%s at %g dB", name, snr), sdr(mix, got[0]), snr-0.3)
		}
	}
}

func TestCeilingRisesOnlyAsFarAsIsProven(t *testing.T) {
	// Each case is pink, at 0 dB in octave 11, from its lowest octave up.
	for name, c := range map[string]struct{ lowest, share, want float64 }{
		"three octaves of noise alone": {8, pureShare, 24},
		"a third of an octave":         {10.7, pureShare, 0.9},
		"music in every band":          {8, pureShare / 2, 8.4},
	} {
		var floors []bandFloor
		for octave := c.lowest; octave < 11.01; octave += 0.1 {
			floors = append(floors, bandFloor{octave, 3 * (11 - octave), c.share})
		}
		if got := noiseCeiling(floors)(3); math.Abs(got-c.want) > 0.01 {
			t.Errorf("%s: in octave 3 the ceiling is %.2f dB, want %g", name, got, c.want)
		}
	}
}

func TestRingingDrumIsNoHum(t *testing.T) {
	noise := whiteNoise(make([]float32, 14*rate))
	drum := clipper.Map(noise, func(at int, x float64) float64 {
		seconds := float64(at) / rate
		sinceHit := seconds - min(math.Floor(seconds/1.5), 6)*1.5
		return math.Exp(-1.5*sinceHit)*math.Sin(2*math.Pi*100.06*seconds) + 1e-4*x
	})
	noisy := clipper.Map(drum, func(at int, x float64) float64 {
		for k := 1.0; k < 8; k++ {
			x += 0.005 * math.Sin(2*math.Pi*50.03*k*float64(at)/rate+k) / k
		}
		return x
	})
	got, _ := denoise(t, rate, [][]float32{noisy}, Options{})
	atLeast(t, "with the hum taken out", sdr(drum, got[0]), sdr(drum, noisy)+3)
}

// The last filters have windows beyond the one asked for.
func TestDenoiseAtTheExtremeWindows(t *testing.T) {
	clean := clipper.Map(make([]float32, 8*rate), func(at int, _ float64) float64 { return math.Sin(0.3 * float64(at)) })
	noisy, rms := withNoise(clean, whiteNoise(clean))
	for _, window := range []int{MinWindow, MaxWindow} {
		got, _ := denoise(t, rate, [][]float32{noisy}, Options{Window: window, Noise: rms})
		atLeast(t, "from 10 dB", sdr(clean, got[0]), 13)
	}
}
