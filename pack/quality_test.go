package pack_test

import (
	"bytes"
	"math"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
	"github.com/csiss/csiss/pack"
)

// packAndEvaluate packs the demo in mono. It holds the report's scores against those of csiss eval, and returns the latter's worst.
func packAndEvaluate(t *testing.T, seconds float64, container audio.Container, options pack.Options, tolerance float64) (worst float64, notices string) {
	t.Helper()
	const sampleRate = 16000
	var song encoder.Song
	var stems, decoded []*audio.Clip
	for _, stem := range demo.Song(seconds, sampleRate) {
		stems = append(stems, audio.NewClip(sampleRate, stem.Samples[:1]))
		song.Stems = append(song.Stems, encoder.Stem{Name: stem.Name, Clip: stems[len(stems)-1]})
	}
	var file bytes.Buffer
	report, err := pack.Song(t.Context(), &file, container, song, options)
	if err != nil {
		t.Fatal(err)
	}
	stream, err := decoder.NewStream(t.Context(), "song", bytes.NewReader(file.Bytes()))
	if err != nil {
		t.Fatal(err)
	}
	defer stream.Close()
	sources, err := stream.DecodeAll(t.Context(), nil, decoder.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, samples := range sources {
		decoded = append(decoded, audio.NewClip(sampleRate, samples))
	}
	results, err := metrics.PerceptualEval(t.Context(), stems, decoded, metrics.PerceptualOptions{})
	if err != nil {
		t.Fatal(err)
	}
	worst = math.Inf(1)
	for j, want := range results {
		got := report.Stems[j]
		if math.Abs(*got.Solo-want.Solo.TwoF) > tolerance || math.Abs(*got.MinusOne-want.MinusOne.TwoF) > tolerance {
			t.Errorf("%s is reported at %.1f and %.1f, and has %.1f and %.1f", got.Name, *got.Solo, *got.MinusOne, want.Solo.TwoF, want.MinusOne.TwoF)
		}
		worst = min(worst, want.Solo.TwoF)
	}
	return worst, strings.Join(report.Notices, "\n")
}

func TestQualityIsMet(t *testing.T) {
	if worst, notices := packAndEvaluate(t, 6, audio.FLAC, pack.Options{Quality: 70}, 3); worst < 68 || worst > 75 || notices != "" {
		t.Errorf("the worst stem has %.1f; %s", worst, notices)
	}
}

func TestQualityIsMetFromASampleOfALongSong(t *testing.T) {
	testenv.Slow(t)
	if worst, notices := packAndEvaluate(t, 96, audio.WAV, pack.Options{Quality: 70}, 3); worst < 68 || worst > 75 {
		t.Errorf("the worst stem has %.1f; %s", worst, notices)
	}
}

func TestALossySongIsACeiling(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ffmpeg")
	worst, notices := packAndEvaluate(t, 6, audio.Opus, pack.Options{Quality: 90, MixRate: 8}, 3)
	if worst > 88 || !strings.Contains(notices, "not 90: that is out of reach with the song at 8 kbps") {
		t.Errorf("the worst stem has %.1f; %s", worst, notices)
	}
}

func TestQualityWithNothingToScore(t *testing.T) {
	silence := audio.NewClip(8000, audio.NewBuffer(1, 8000))
	song := encoder.Song{Stems: []encoder.Stem{{Name: "a", Clip: silence}, {Name: "b", Clip: silence}}}
	report, err := pack.Song(t.Context(), new(bytes.Buffer), audio.WAV, song, pack.Options{Quality: 80})
	if err != nil || report.Stems[0].Solo != nil || !strings.Contains(strings.Join(report.Notices, ""), "too quiet or too short to score") {
		t.Errorf("%+v, %v", report, err)
	}
	for _, options := range []pack.Options{{Quality: 101}, {Quality: math.NaN()}, {Quality: -1}, {Quality: 80, Rate: 16}} {
		if _, err := pack.Song(t.Context(), new(bytes.Buffer), audio.WAV, song, options); err == nil || !strings.Contains(err.Error(), "quality") {
			t.Errorf("%+v: %v", options, err)
		}
	}
}
