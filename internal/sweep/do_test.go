package sweep

import (
	"math"
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func measure(t *testing.T, folder string, setting Setting) Result {
	t.Helper()
	songs, _ := find(t, "", folder)
	outcome := Do(t.Context(), Job{Song: songs[0], Setting: setting, Listen: true}, func(float64) {})
	if outcome.Error != "" || len(outcome.Excerpt) != len(outcome.Result.Stems) {
		t.Fatalf("%v: error %q, %d excerpts", setting, outcome.Error, len(outcome.Excerpt))
	}
	return *outcome.Result
}

// tone fades in and out, so that it has no sound far from its frequency.
func tone(hertz, peak float64, frames int) [][]float32 {
	samples := audio.NewBuffer(1, frames)
	for i := range samples[0] {
		samples[0][i] = float32(peak * math.Sin(math.Pi*float64(i)/float64(frames)) * math.Sin(2*math.Pi*hertz*float64(i)/testRate))
	}
	return samples
}

func TestBaselinesAgainstTheory(t *testing.T) {
	const frames = 2*blockFrames + 1000 // so a seam would show
	apart, together := t.TempDir(), t.TempDir()
	putAudio(t, filepath.Join(apart, "a.wav"), testRate, tone(440, 0.4, frames))
	putAudio(t, filepath.Join(apart, "b.wav"), testRate, tone(3000, 0.2, frames))
	putAudio(t, filepath.Join(together, "a.wav"), testRate, tone(440, 0.4, frames))
	putAudio(t, filepath.Join(together, "b.wav"), testRate, tone(440, 0.2, frames))

	// Half the sum misses a stem by a quarter of both powers.
	if got, want := measure(t, apart, Setting{Method: Even}).Stems[0].SDR, 10*math.Log10(4/(5.0/4)); math.Abs(got-want) > 0.01 {
		t.Errorf("even split: %.2f dB, want %.2f", got, want)
	}
	if got := measure(t, apart, Setting{Method: Wiener}).SDR; got < 70 {
		t.Errorf("Wiener filter on tones far apart: %.1f dB", got)
	}
	// Powers of 4 to 1 give the first 4/5 of 0.6, which misses 0.4 by a fifth.
	if got, want := measure(t, together, Setting{Method: Wiener}).Stems[0].SDR, 20*math.Log10(5); math.Abs(got-want) > 0.01 {
		t.Errorf("Wiener filter on one tone: %.2f dB, want %.2f", got, want)
	}
}

// awkwardSong has a mono stem, a short one, one at another rate and a silent one.
func awkwardSong(t *testing.T) string {
	folder, stems := t.TempDir(), demo.Song(1.5, testRate)
	putAudio(t, filepath.Join(folder, "bass.wav"), testRate, stems[0].Samples[:1])
	putAudio(t, filepath.Join(folder, "drums.wav"), testRate, audio.Slice(stems[1].Samples, 0, testRate))
	putAudio(t, filepath.Join(folder, "keys.wav"), 11025, demo.Song(1.5, 11025)[2].Samples)
	putAudio(t, filepath.Join(folder, "mute.wav"), testRate, audio.NewBuffer(2, 100))
	return folder
}

// masteredSong has a mixture with one more instrument than it has stems.
func masteredSong(t *testing.T) string {
	folder, stems := t.TempDir(), demo.Song(1.5, testRate)
	for _, stem := range stems[:3] {
		putAudio(t, filepath.Join(folder, stem.Name+".wav"), testRate, stem.Samples)
	}
	putAudio(t, filepath.Join(folder, "mixture.wav"), testRate, demo.Mix(stems))
	return folder
}

func TestEveryKindOfJobTakesAnyStems(t *testing.T) {
	for name, folder := range map[string]string{"awkward": awkwardSong(t), "mastered": masteredSong(t)} {
		sdr := func(setting Setting) float64 { return measure(t, folder, setting).SDR }
		even, wiener := sdr(Setting{Method: Even}), sdr(Setting{Method: Wiener})
		learnt, oracle := sdr(Setting{Method: CS, Decoder: "ntf", Rate: 6}), sdr(Setting{Method: CS, Decoder: Oracle, Rate: 6})
		if wiener < even+5 || learnt < even+5 || oracle < learnt || oracle < wiener {
			t.Errorf("%s: even %.1f, Wiener %.1f, ntf %.1f, oracle %.1f dB", name, even, wiener, learnt, oracle)
		}
	}
}

func TestOpus(t *testing.T) {
	testenv.Program(t, "opusenc")
	for name, folder := range map[string]string{"awkward": awkwardSong(t), "mastered": masteredSong(t)} {
		low, high := measure(t, folder, Setting{Method: Opus, Rate: 8}), measure(t, folder, Setting{Method: Opus, Rate: 48})
		// Out of step by a sample, the drums would stay far below this.
		if high.Stems[1].SDR < 12 || high.SDR < low.SDR+5 || high.Kbps < 2*low.Kbps {
			t.Errorf("%s: %.1f dB at %.1f kbps, then %+v", name, low.SDR, low.Kbps, high)
		}
	}
}

func TestOpusIsNoWorseByEarForHavingTheMixture(t *testing.T) {
	testenv.Program(t, "opusenc")
	solo := func(withMixture [][]float32) evaluate.Score {
		folder := t.TempDir()
		for _, stem := range demo.Song(1, 48000)[:2] {
			putAudio(t, filepath.Join(folder, stem.Name+".wav"), 48000, stem.Samples[:1])
		}
		if withMixture != nil {
			putAudio(t, filepath.Join(folder, "mix.wav"), 48000, withMixture)
		}
		songs, _ := find(t, "", folder)
		outcome := Do(t.Context(), Job{Song: songs[0], Setting: Setting{Method: Opus, Rate: 32}, Perceptual: true}, func(float64) {})
		if outcome.Error != "" {
			t.Fatal(outcome.Error)
		}
		return outcome.Result.Solo.TwoF
	}
	// Opus makes no use of a mixture that is not the sum.
	if helped, plain := solo(nil), solo(tone(440, 0.1, 48000)); !(helped >= plain) {
		t.Errorf("%.1f with the mixture, %.1f without", helped, plain)
	}
}

func TestPaperSettingsReachTheEncoders(t *testing.T) {
	folder := t.TempDir()
	for _, stem := range demo.Song(2, testRate)[:2] {
		putAudio(t, filepath.Join(folder, stem.Name+".wav"), testRate, stem.Samples[:1])
	}
	// Signs cannot be compressed, so the rate is the raw one and a small header.
	if got := measure(t, folder, Setting{Method: CS, Decoder: "linear", Bits: 1, RawRate: 5}).Kbps; got < 5 || got > 5.8 {
		t.Errorf("5 raw kbps of signs took %.2f kbps", got)
	}
	fine, coarse := measure(t, folder, Setting{Method: Classic, Components: 4, Step: 0.25}), measure(t, folder, Setting{Method: Classic, Components: 4, Step: 8})
	if 3*fine.Bytes < 4*coarse.Bytes {
		t.Errorf("classic took %d bytes with a fine step and %d with a coarse one", fine.Bytes, coarse.Bytes)
	}
}
