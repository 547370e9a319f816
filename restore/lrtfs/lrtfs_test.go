package lrtfs

import (
	"context"
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

const rate = 8000

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func atLeast(t *testing.T, what string, got, want float64) {
	t.Helper()
	if t.Logf("%s: %.2f dB", what, got); !(got >= want) {
		t.Errorf("%s: %.2f dB, want at least %.2f", what, got, want)
	}
}

func sdr(reference, estimate []float32) float64 {
	return metrics.SDR([][]float32{reference}, [][]float32{estimate})
}

func sum(parts ...[][]float32) [][]float32 {
	total := audio.NewBuffer(len(parts[0]), len(parts[0][0]))
	for _, part := range parts {
		for channel := range total {
			kernel.Add(total[channel], total[channel], part[channel])
		}
	}
	return total
}

// gathered collects the pieces of each part.
type gathered [][][]float32

func (g *gathered) write(parts [][][]float32) error {
	for i, part := range parts {
		if i == len(*g) {
			*g = append(*g, make([][]float32, len(part)))
		}
		for channel, samples := range part {
			(*g)[i][channel] = append((*g)[i][channel], samples...)
		}
	}
	return nil
}

func (g *gathered) writeOne(part [][]float32) error { return g.write([][][]float32{part}) }

func (g *gathered) writeThree(a, b, c [][]float32) error { return g.write([][][]float32{a, b, c}) }

func denoise(t *testing.T, sampleRate int, noisy [][]float32, options Options) ([][]float32, []float64) {
	t.Helper()
	var got gathered
	noise, err := Denoise(t.Context(), audio.NewClip(sampleRate, noisy), options, got.writeOne)
	check(t, err)
	return got[0], noise
}

func TestDenoiseFindsEachChannelsNoise(t *testing.T) {
	stems := demo.Song(12, rate)
	clean := sum(stems[0].Samples, stems[2].Samples)
	left, leftNoise := piano.AddNoise(clean[0], 10)
	right, rightNoise := piano.AddNoise(clean[1], 20)
	got, noise := denoise(t, rate, [][]float32{left, right}, Options{Window: 128}) // two blocks
	atLeast(t, "left", sdr(clean[0], got[0]), 15.5)
	atLeast(t, "right", sdr(clean[1], got[1]), 23.7)
	for channel, want := range []float64{leftNoise, rightNoise} {
		if off := 20 * math.Log10(noise[channel]/want); math.Abs(off) > 0.7 {
			t.Errorf("channel %d: the noise is misjudged by %.1f dB", channel, off)
		}
	}
}

func TestDenoiseLeavesCleanAudio(t *testing.T) {
	clean := demo.Mix(demo.Song(3, 22050))
	got, _ := denoise(t, 22050, clean, Options{})
	atLeast(t, "a clean song", metrics.SDR(clean, got), 40)
}

// Neither digital silence nor the empty band above a codec's low-pass is the noise.
func TestNoiseUnderSilenceAndLowPass(t *testing.T) {
	const rms = 0.01
	random := rand.New(rand.NewPCG(1, 1))
	white := make([]float32, 4*rate)
	for i := range white {
		white[i] = float32(rms * random.NormFloat64())
	}
	wide, err := audio.NewClip(rate, [][]float32{white}).Resample(t.Context(), 2*rate)
	check(t, err)
	defer wide.Close()
	signal := audio.NewBuffer(1, 3*int(wide.Frames))
	check(t, wide.ReadAt(signal, 0))
	for i := range wide.Frames {
		signal[0][i] += float32(1e-5 * random.NormFloat64()) // dither
	}
	noise, err := measureClip(t.Context(), audio.NewClip(2*rate, signal), 0, leastNoise)
	check(t, err)
	if off := 20 * math.Log10(noise[0]/(rms*math.Sqrt2)); math.Abs(off) > 0.5 { // its density is that of twice the power
		t.Errorf("the noise is misjudged by %.1f dB", off)
	}
}

func TestDenoiseIsNearTheBestLambda(t *testing.T) {
	testenv.Slow(t)
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "data/declip"), "*.flac"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("no recordings: %v", err)
	}
	for _, path := range paths {
		clean, info, err := audio.ReadFile(t.Context(), path)
		check(t, err)
		clean = audio.Slice(clean, 0, 3*info.SampleRate) // make bench takes them whole
		for _, snr := range []float64{10, 20} {
			noisy, rms := piano.AddNoise(clean[0], snr)
			score := func(noise float64) float64 {
				got, _ := denoise(t, info.SampleRate, [][]float32{noisy}, Options{Noise: noise})
				return metrics.SDR(clean, got)
			}
			best := max(score(0.85*rms), score(1.15*rms), score(1.35*rms))
			atLeast(t, filepath.Base(path), score(0), max(best-1, snr+4))
		}
	}
}

func TestEachNoteGetsAComponent(t *testing.T) {
	const sampleRate = 11025
	whole, notes := piano.Passage(sampleRate)
	noisy, _ := piano.AddNoise(whole, 20)
	for name, signal := range map[string][]float32{"clean": whole, "noisy": noisy} {
		var parts gathered
		_, err := Components(t.Context(), audio.NewClip(sampleRate, [][]float32{signal}), Options{}, parts.write)
		check(t, err)
		for i, note := range notes {
			best := math.Inf(-1)
			for _, part := range parts[:len(notes)] {
				best = max(best, sdr(note, part[0]))
			}
			// Above 3 dB a component holds most of one note, so no two notes share it.
			atLeast(t, name+" "+piano.Names[i], best, 10)
		}
	}
}

func TestComponentsOfALongRecording(t *testing.T) {
	// Two tones take turns, and the one that is louder at first has less energy in all.
	const length, window = 96_761, 64 // it ends between two tones
	low, high := audio.NewBuffer(2, length), audio.NewBuffer(2, length)
	for n := range length {
		swell := math.Sin(float64(n) / 700)
		low[0][n] = float32(max(swell, 0) * math.Sin(0.4*float64(n)) * float64(n) / length)
		high[1][n] = float32(max(-swell, 0) * math.Sin(1.9*float64(n)) * 0.4)
	}
	whole := sum(low, high)
	var parts gathered
	factors, err := Components(t.Context(), audio.NewClip(rate, whole), Options{Window: window, Rank: 2}, parts.write)
	check(t, err)
	atLeast(t, "the sum", metrics.SDR(whole, sum(parts...)), 120)
	atLeast(t, "the low tone", metrics.SDR(low, parts[0]), 25)
	atLeast(t, "the high tone", metrics.SDR(high, parts[1]), 25)
	if want := (length + window - 1) / factors.Hop; factors.H.Rows != want {
		t.Fatalf("H has %d frames, want %d", factors.H.Rows, want)
	}
	for frame := range factors.H.Rows - 2 {
		swell, got := -math.Sin(float64(frame*factors.Hop)/700), math.Sqrt(float64(factors.H.Row(frame)[1]))
		if swell > 0.15 && got < 0.03 || swell < -0.15 && got > 0.03 {
			t.Fatalf("the high tone's amplitude in frame %d is %.2f, want %.2f", frame, got, max(swell, 0))
		}
	}
}

func TestLayersPartKeysFromDrums(t *testing.T) {
	stems := demo.Song(3, 16000)
	drums, keys := stems[1].Samples, stems[2].Samples
	var parts gathered
	check(t, Layers(t.Context(), audio.NewClip(16000, sum(drums, keys)), Options{}, parts.writeThree))
	atLeast(t, "the sum", metrics.SDR(sum(drums, keys), sum(parts...)), 120)
	atLeast(t, "the keys", metrics.SDR(keys, parts[0]), 9)
	atLeast(t, "the drums", metrics.SDR(drums, parts[1]), 9)
}

// A kick drum is as narrow as a partial, and only its place in the spectrum gives it away.
func TestLayersTakeAKickDrumForTransient(t *testing.T) {
	const sampleRate = 16000
	kick, tone := audio.NewBuffer(1, 4*sampleRate), audio.NewBuffer(1, 4*sampleRate)
	for n := range tone[0] {
		since := float64(n%(sampleRate/2)) / sampleRate
		kick[0][n] = float32(math.Exp(-since/0.04) * math.Sin(2*math.Pi*55*since))
		tone[0][n] = float32(0.2 * math.Sin(2*math.Pi*440*float64(n)/sampleRate))
	}
	var parts gathered
	check(t, Layers(t.Context(), audio.NewClip(sampleRate, sum(kick, tone)), Options{}, parts.writeThree))
	atLeast(t, "the kick drum", metrics.SDR(kick, parts[1]), 15)
}

func TestComplexSignalKeepsItsFrequenciesApart(t *testing.T) {
	const length = 12000
	random := rand.New(rand.NewPCG(2, 2))
	signal, tones := make([]complex64, length), [2][]complex64{make([]complex64, length), make([]complex64, length)}
	for n := range signal { // mirror images, which a real model could not part
		swell := math.Sin(float64(n) / 500)
		tones[0][n] = complex64(cmplx.Rect(max(swell+0.3, 0), 0.7*float64(n)))
		tones[1][n] = complex64(cmplx.Rect(max(0.3-swell, 0)/2, -0.7*float64(n)))
		signal[n] = tones[0][n] + tones[1][n] + complex64(complex(random.NormFloat64(), random.NormFloat64())*0.05)
	}
	got, err := EstimateComplex(t.Context(), signal, Options{Window: 128, Rank: 2})
	check(t, err)
	flat := func(x []complex64) (parts []float32) {
		for _, z := range x {
			parts = append(parts, real(z), imag(z))
		}
		return parts
	}
	for k, tone := range tones {
		atLeast(t, "a tone", sdr(flat(tone), flat(got.Components[k])), 22)
	}
	if want := 0.05 * math.Sqrt2; math.Abs(got.Noise/want-1) > 0.1 {
		t.Errorf("noise %g, want %g", got.Noise, want)
	}
}

func TestLowRankRecoversBetterThanSparsity(t *testing.T) {
	whole, _ := piano.Passage(rate)
	whole = whole[:7*rate]
	sensing := Sensing{Share: 0.12, Seed: 3}
	measurements, err := sensing.Measure(whole)
	check(t, err)
	var snr [3]float64
	for _, prior := range []Prior{LowRank, SBL, L1} {
		got, err := Recover(t.Context(), sensing, measurements, len(whole), prior, Options{Window: 512})
		check(t, err)
		snr[prior] = sdr(whole, got)
		atLeast(t, prior.String(), snr[prior], 4)
	}
	atLeast(t, "the lead of LRTFS", snr[LowRank]-max(snr[SBL], snr[L1]), 2)
	if _, err := Recover(t.Context(), sensing, measurements[1:], len(whole), LowRank, Options{}); err == nil {
		t.Error("too few measurements were accepted")
	}
}

// everyFunction runs each function that takes a clip.
func everyFunction(ctx context.Context, clip *audio.Clip, options Options) (results [4]gathered, failures [4]error) {
	_, failures[0] = Denoise(ctx, clip, options, results[0].writeOne)
	_, failures[1] = Components(ctx, clip, options, results[1].write)
	failures[2] = Layers(ctx, clip, options, results[2].writeThree)
	_, failures[3] = SenseAndRecover(ctx, clip, Sensing{Share: 0.5}, LowRank, options, results[3].writeOne)
	return results, failures
}

func TestOddRecordings(t *testing.T) {
	song := demo.Mix(demo.Song(0.7, rate))[0]
	scaled := func(gain float32) []float32 {
		out := make([]float32, len(song))
		kernel.Scale(out, song, gain)
		return out
	}
	click := make([]float32, 6000)
	click[3000] = 1
	for name, samples := range map[string][][]float32{
		"one sample":       {{0.5}},
		"silence":          {scaled(0)},
		"a silent channel": {song, scaled(0), song},
		"very quiet":       {scaled(1e-20)},
		"very loud":        {scaled(1e9)},
		"a constant":       {slices.Repeat([]float32{1}, 6000)},
		"a click":          {click},
	} {
		results, failures := everyFunction(t.Context(), audio.NewClip(rate, samples), Options{Rank: 3})
		check(t, errors.Join(failures[:]...))
		peak := kernel.MaxAbs(samples[0])
		for function, parts := range results {
			for _, signal := range slices.Concat(parts...) {
				wild := slices.ContainsFunc(signal, func(x float32) bool { return !(max(x, -x) <= 4*peak) })
				if wild || len(signal) != len(samples[0]) {
					t.Errorf("%s, function %d: %d samples, out of range: %v", name, function, len(signal), wild)
				}
			}
		}
	}
}

func TestCancelledAndInvalid(t *testing.T) {
	clip := audio.NewClip(rate, demo.Mix(demo.Song(0.2, rate)))
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, failures := everyFunction(ctx, clip, Options{})
	for function, err := range failures {
		if !errors.Is(err, context.Canceled) {
			t.Errorf("function %d, cancelled: %v", function, err)
		}
	}
	for _, options := range []Options{{Window: 1000}, {Window: 8}, {Rank: -1}, {Rank: MaxRank + 1}, {Noise: math.NaN()}} {
		if _, failures := everyFunction(t.Context(), clip, options); slices.Contains(failures[:], nil) {
			t.Errorf("%+v was accepted", options)
		}
	}
	if _, err := Estimate(t.Context(), []float32{1, float32(math.NaN())}, Options{}); err == nil {
		t.Error("a NaN was accepted")
	}
}
