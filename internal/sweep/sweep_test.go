package sweep

import (
	"bytes"
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/app/external"
)

const testRate = 8000

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o666)); err != nil {
		t.Fatal(err)
	}
}

func putAudio(t *testing.T, path string, rate int, samples [][]float32) {
	t.Helper()
	var file bytes.Buffer
	if _, err := audio.Write(&file, audio.Format{SampleRate: rate}, samples); err != nil {
		t.Fatal(err)
	}
	put(t, path, file.Bytes())
}

// putSong writes the demo song's stems, and returns their folder.
func putSong(t *testing.T, folder string, seconds float64) string {
	for _, stem := range demo.Song(seconds, testRate) {
		putAudio(t, filepath.Join(folder, stem.Name+".wav"), testRate, stem.Samples)
	}
	return folder
}

func find(t *testing.T, output string, folders ...string) ([]Song, []Failure) {
	t.Helper()
	songs, failures, err := FindSongs(t.Context(), folders, output, func(float64) {}, func(string) {})
	if err != nil {
		t.Fatal(err)
	}
	return songs, failures
}

// counting is a Runner that notes its jobs, and can be interrupted after some.
type counting struct {
	ran   []string
	limit int
}

func (c *counting) Run(ctx context.Context, batch Batch) error {
	ctx, interrupt := context.WithCancel(ctx)
	defer interrupt()
	done := batch.Done
	batch.Done = func(job Job, outcome Outcome) error {
		if c.ran = append(c.ran, job.String()); len(c.ran) == c.limit {
			interrupt()
		}
		return done(job, outcome)
	}
	return Local{Jobs: 1}.Run(ctx, batch)
}

func TestOnlyNewWorkIsDone(t *testing.T) {
	corpus, output := t.TempDir(), t.TempDir()
	putSong(t, filepath.Join(corpus, "a"), 0.3)
	putSong(t, filepath.Join(corpus, "b"), 0.4)
	s := Sweep{Output: output, Settings: []Setting{{Method: Even}, {Method: Wiener}}, Progress: func(float64) {}, Notice: func(string) {}}
	expect := func(what string, limit int, want ...string) *Finished {
		t.Helper()
		runner := &counting{limit: limit}
		s.Songs, s.Failures = find(t, output, corpus)
		s.Runner = runner
		finished, err := s.Run(t.Context())
		if (err != nil) != (limit > 0) || !slices.Equal(runner.ran, want) {
			t.Fatalf("%s: ran %q, want %q; error %v", what, runner.ran, want, err)
		}
		return finished
	}
	expect("interrupted", 3, "a, even split", "a, oracle Wiener", "b, even split")
	first := expect("resumed", 0, "b, oracle Wiener")
	if len(first.Results.Results) != 4 || len(first.Excerpt("a", s.Settings[0])) != 4 {
		t.Errorf("after resuming: %+v", first.Results)
	}

	putSong(t, filepath.Join(corpus, "a"), 0.3)
	s.Settings[0].Label = "new"
	if got := expect("rewritten alike, and labelled anew", 0).Results.Results[0].Label; got != "new" {
		t.Errorf("the label is %q", got)
	}

	path := filepath.Join(corpus, "a", "bass.wav")
	before, _ := os.Stat(path)
	data, _ := os.ReadFile(path)
	data[len(data)-3]++
	put(t, path, data)
	if err := os.Chtimes(path, before.ModTime(), before.ModTime()); err != nil {
		t.Fatal(err)
	}
	expect("one sample changed, but not the size or the date", 0, "a, even split", "a, oracle Wiener")

	put(t, filepath.Join(output, storeFolder, resultFile(first.jobs[2])), []byte(`{"song":`))
	expect("a damaged record", 0, "b, even split")

	put(t, path, []byte("no audio"))
	for range 2 { // failures are not kept
		got := expect("a bad song", 0, "a, even split", "a, oracle Wiener")
		if len(got.Results.Results) != 2 || len(got.Failures) != 2 || !strings.HasPrefix(got.Failures[0].Error, "bass.wav") {
			t.Errorf("with a bad song: %+v", got.Results)
		}
	}
}

func TestChangedOutsideDecoderIsNoticed(t *testing.T) {
	script := filepath.Join(t.TempDir(), "my decoder")
	put(t, script, []byte("one"))
	songs, _ := find(t, "", putSong(t, t.TempDir(), 0.2))
	s := Sweep{Songs: songs, Settings: []Setting{{Method: CS, Decoder: external.Prefix + "go '" + script + "' --mode go"}}}
	before, err := s.jobs(t.Context(), "program")
	put(t, script, []byte("two"))
	after, laterErr := s.jobs(t.Context(), "program")
	if err != nil || laterErr != nil || before[0].Key() == after[0].Key() {
		t.Fatalf("the key stays; errors %v, %v", err, laterErr)
	}
	if got := Do(t.Context(), before[0], func(float64) {}).Error; !strings.Contains(got, "not the file that the sweep began with") {
		t.Errorf("error %q", got)
	}
}

func TestFindSongs(t *testing.T) {
	top := t.TempDir()
	for _, path := range []string{"train/x/a.wav", "test/x/a.wav", "test/x/Mixture.wav", "test/y/a.flac", "test/y/decoded/a.wav",
		"only a mix/mix.wav", "notes/readme.txt", ".hidden/a.wav", "out/a.wav"} {
		put(t, filepath.Join(top, path), []byte(path))
	}
	songs, failures := find(t, filepath.Join(top, "out"), top, filepath.Join(top, "test", "y"), filepath.Join(top, "missing"), filepath.Join(top, "notes"))
	var names, failed []string
	for _, song := range songs {
		names = append(names, song.Name)
	}
	for _, failure := range failures {
		failed = append(failed, failure.Song)
	}
	if !slices.Equal(names, []string{"test/x", "y", "train/x"}) || !slices.Equal(failed, []string{"only a mix", "missing", "notes"}) {
		t.Fatalf("songs %q, failures %q", names, failed)
	}
	if got := songs[0].listing(); len(got.Stems) != 1 || got.Stems[0].Name != "a" || filepath.Base(got.Mixture) != "Mixture.wav" {
		t.Errorf("test/x is %+v", got)
	}
}

func TestPlanCrossesOnlyWhatApplies(t *testing.T) {
	settings, err := Plan{Methods: []string{CS, Coded, Classic}, Rates: []float64{4, 4}, Seeds: []uint64{7},
		Decoders: []string{"linear", Oracle}, Presets: []string{"fast"}, Bits: []int{0, 6}, RawRates: []float64{1.28},
		Components: []int{0, 18}, Steps: []float64{2}, Baselines: []string{Even, Opus}, OpusRates: []float64{6}}.Settings()
	var got []string
	for _, setting := range settings {
		got = append(got, strings.TrimSuffix(setting.String(), ", seed 7"))
	}
	want := []string{
		"cs (linear, fast) at 4 kbps", "cs (linear, fast, 6-bit) at 1.28 raw kbps", "cs (oracle, fast) at 4 kbps", "cs (oracle, fast, 6-bit) at 1.28 raw kbps",
		"coded at 4 kbps", "coded (K = 18, step 2) at 4 kbps", "classic at 4 kbps", "classic (K = 18) at step 2", "Opus at 6 kbps", "even split"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("settings %q, error %v", got, err)
	}
	for _, rate := range []float64{0, -1, math.NaN(), math.Inf(1)} {
		if _, err := (Plan{Methods: []string{CS}, Rates: []float64{rate}}).Settings(); err == nil {
			t.Errorf("a rate of %v was taken", rate)
		}
	}
}

func TestPlanOfTuningsAndVersions(t *testing.T) {
	plan := Plan{Methods: []string{Coded, Classic}, Rates: []float64{20}, Tunes: []string{"sdr", "ear"}, StreamVersions: []int{1, 2},
		Baselines: []string{Opus}, OpusRates: []float64{16}}
	plan.CoverWithOpus()
	settings, err := plan.Settings()
	var got []string
	for _, setting := range settings {
		got = append(got, strings.TrimSuffix(setting.String(), " at 20 kbps"))
	}
	want := []string{"coded", "coded (v2)", "coded (ear)", "classic", "classic (v2)", "Opus at 16 kbps", "Opus at 32 kbps", "Opus at 64 kbps"}
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("settings %q, error %v", got, err)
	}
}
