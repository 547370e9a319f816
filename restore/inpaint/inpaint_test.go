package inpaint

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/restore/dictionary"
)

const testRate = 8000

func cloned(samples [][]float32) (clones [][]float32) {
	for _, signal := range samples {
		clones = append(clones, slices.Clone(signal))
	}
	return clones
}

// overwritten returns a copy of clean with a value in its gaps, and where those are.
func overwritten(clean [][]float32, gaps []Gap, value float32) (damaged [][]float32, lost [][]bool) {
	damaged = cloned(clean)
	for c, signal := range damaged {
		lost = append(lost, make([]bool, len(signal)))
		for _, gap := range gaps {
			for t := gap.Start; t < gap.End && (gap.Channel == c || gap.Channel == EveryChannel); t++ {
				signal[t], lost[c][t] = value, true
			}
		}
	}
	return damaged, lost
}

// restored fails the test unless the result is finite, and exact outside the gaps.
func restored(t *testing.T, damaged [][]float32, gaps []Gap, options Options) [][]float32 {
	t.Helper()
	mended := make([][]float32, len(damaged))
	if err := Restore(t.Context(), audio.NewClip(testRate, damaged), gaps, options, func(samples [][]float32) error {
		for c := range mended {
			mended[c] = append(mended[c], samples[c]...)
		}
		return nil
	}); err != nil {
		t.Fatal(err)
	}
	_, lost := overwritten(damaged, gaps, 0)
	for c, signal := range damaged {
		if len(mended[c]) != len(signal) {
			t.Fatalf("%d frames became %d", len(signal), len(mended[c]))
		}
		for i, x := range mended[c] {
			if !(abs(x) <= math.MaxFloat32) || !lost[c][i] && x != signal[i] {
				t.Fatalf("gaps %v: sample %d of channel %d went from %g to %g", gaps, i, c, signal[i], x)
			}
		}
	}
	return mended
}

func TestRestoreFillsGapsWhateverTheyHeld(t *testing.T) {
	clean := demo.Song(5.2, testRate)[2].Samples
	// The second lies across the seam of two blocks; the last two overlap.
	gaps := []Gap{{EveryChannel, 30800, 30816, false}, {EveryChannel, 20750, 20850, false}, {0, 4600, 4660, false}, {0, 4640, 4720, false}}
	silenced, lost := overwritten(clean, gaps, 0)
	mended := restored(t, silenced, gaps, Options{Threads: 1})
	if sdr := metrics.SDROn(clean, mended, lost); sdr < 15 {
		t.Errorf("the gaps are filled at %.1f dB", sdr)
	}
	blared, _ := overwritten(clean, gaps, 100)
	if !slices.EqualFunc(mended, restored(t, blared, gaps, Options{Threads: 3}), slices.Equal) {
		t.Error("the result depends on what the gaps held, or on the threads")
	}
}

func TestRestoreBorrowsFromTheIntactChannel(t *testing.T) {
	clean, random := audio.NewBuffer(2, 4000), rand.New(rand.NewPCG(1, 1))
	for i := range clean[0] { // noise, which its own channel cannot predict
		clean[0][i] = 0.1 * float32(random.NormFloat64())
		clean[1][i] = -0.5 * clean[0][i]
	}
	gaps := []Gap{{1, 2000, 2100, false}}
	damaged, lost := overwritten(clean, gaps, 0)
	if sdr := metrics.SDROn(clean, restored(t, damaged, gaps, Options{}), lost); sdr < 40 {
		t.Errorf("the gap is filled at %.1f dB", sdr)
	}
}

func TestRestoreAtTheEdgesOfItsDomain(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	for _, frames := range []int64{1, 2, 50, 3000} {
		for _, level := range []float64{0, 1e-25, 1, 1e20} {
			clean := audio.NewBuffer(1+random.IntN(3), int(frames))
			for _, signal := range clean {
				for i := range signal {
					signal[i] = float32(level * math.Cos(0.3*float64(i)))
				}
			}
			restored(t, clean, []Gap{{EveryChannel, 0, frames, false}}, Options{})
			restored(t, clean, []Gap{{0, 0, frames / 20, false}, {EveryChannel, frames - frames/20 - 1, frames, false}}, Options{})
		}
	}
}

func TestLongGapFadesOut(t *testing.T) {
	clean, gaps := audio.NewBuffer(1, 9000), []Gap{{0, 1000, 8000, false}}
	for i := range clean[0] {
		clean[0][i] = float32(0.5 * math.Sin(0.3*float64(i)))
	}
	mended, level := restored(t, clean, gaps, Options{})[0], rms(clean[0])
	if edge, middle := rms(mended[1000:1100]), rms(mended[4000:5000]); edge < level/4 || middle > level/100 {
		t.Errorf("a sound of level %g goes on at %g, and has %g in the middle", level, edge, middle)
	}
}

func TestDictionaryHelps(t *testing.T) {
	clean, random := audio.NewBuffer(1, 3*testRate), rand.New(rand.NewPCG(3, 3))
	for range 100 {
		frequency, phase := 3*random.Float64(), 7*random.Float64()
		for i := range clean[0] {
			clean[0][i] += float32(0.02 * math.Sin(frequency*float64(i)+phase))
		}
	}
	learnt, err := dictionary.Learn(t.Context(), []*audio.Clip{audio.NewClip(testRate, audio.Slice(clean, testRate, 3*testRate))}, dictionary.Options{Spectra: 2})
	if err != nil {
		t.Fatal(err)
	}
	clean = audio.Slice(clean, 0, testRate/2)
	gaps := []Gap{{0, 900, 1140, false}, {0, 2500, 2740, false}}
	damaged, lost := overwritten(clean, gaps, 0)
	without := metrics.SDROn(clean, restored(t, damaged, gaps, Options{}), lost)
	with := metrics.SDROn(clean, restored(t, damaged, gaps, Options{Dictionary: learnt}), lost)
	if with < without+1 {
		t.Errorf("%.1f dB with the dictionary, and %.1f without", with, without)
	}
}

func TestRefusalsAndCancelling(t *testing.T) {
	clip, discard := audio.NewClip(testRate, demo.Song(1, testRate)[2].Samples), func([][]float32) error { return nil }
	for _, gap := range []Gap{{2, 0, 1, false}, {-2, 0, 1, false}, {0, -1, 1, false}, {0, 5, 4, false}, {0, 0, testRate + 1, false}} {
		if Restore(t.Context(), clip, []Gap{gap}, Options{}, discard) == nil {
			t.Errorf("%+v was accepted", gap)
		}
	}
	if _, err := Detect(t.Context(), clip, DetectOptions{Sensitivity: math.NaN()}); err == nil {
		t.Error("a sensitivity of NaN was accepted")
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	_, detecting := Detect(ctx, clip, DetectOptions{})
	if restoring := Restore(ctx, clip, []Gap{{0, 100, 200, false}}, Options{}, discard); !errors.Is(restoring, context.Canceled) || !errors.Is(detecting, context.Canceled) {
		t.Errorf("cancelled work returned %v and %v", detecting, restoring)
	}
}

func detected(t *testing.T, samples [][]float32, sampleRate int) []Gap {
	t.Helper()
	gaps, err := Detect(t.Context(), audio.NewClip(sampleRate, samples), DetectOptions{})
	if err != nil {
		t.Fatal(err)
	}
	return gaps
}

func TestDetectFindsEachFaultInItsChannel(t *testing.T) {
	const rate = 16000
	song := demo.Mix(demo.Song(3, rate))
	// The third lies across the seam of two stretches.
	want := []Gap{{0, 5000, 5001, false}, {1, 11000, 11006, false}, {0, 31998, 32004, false}, {1, 37000, 37200, true}, {0, 43000, 43100, true}}
	for _, click := range want[:3] {
		signal := song[click.Channel][click.Start:click.End]
		kernel.AddConst(signal, signal, 0.6)
	}
	clear(song[1][37000:37200])
	kernel.Fill(song[0][43000:43100], song[0][43000])
	got := detected(t, song, rate)
	if !slices.EqualFunc(got, want, func(got, want Gap) bool {
		return got.Channel == want.Channel && got.Dropout == want.Dropout &&
			got.Start <= want.Start && got.Start >= want.Start-4 && got.End >= want.End && got.End <= want.End+4
	}) {
		t.Errorf("found %v, want %v", got, want)
	}
}

func TestDetectLeavesCleanSoundAlone(t *testing.T) {
	const rate = 16000
	stems, random := demo.Song(3, rate), rand.New(rand.NewPCG(4, 4))
	sounds := map[string][][]float32{"mixture": demo.Mix(stems), "silence": audio.NewBuffer(1, rate), "one sample": {{0.5}}, "nothing": {{}}}
	for _, stem := range stems {
		sounds[stem.Name] = stem.Samples
	}
	for name, wave := range map[string]func(i int) float64{
		"noise":    func(int) float64 { return 0.2 * random.NormFloat64() },
		"square":   func(i int) float64 { return float64(i/80%2) - 0.5 },
		"sawtooth": func(i int) float64 { return float64(i%145)/145 - 0.5 },
		"clipped":  func(i int) float64 { return min(max(math.Sin(0.02*float64(i)), -0.7), 0.7) },
	} {
		sounds[name] = audio.NewBuffer(1, rate)
		for i := range rate {
			sounds[name][0][i] = float32(wave(i))
		}
	}
	for name, samples := range sounds {
		if gaps := detected(t, samples, rate); len(gaps) > 0 {
			t.Errorf("%s: found %d faults, from %+v on", name, len(gaps), gaps[0])
		}
	}
}
