package report

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/sweep"
)

// results returns a song's curve through the points (kbps, SDR).
func results(song, method string, points ...[2]float64) (all []sweep.Result) {
	for _, point := range points {
		all = append(all, sweep.Result{Song: song, Setting: sweep.Setting{Method: method, Rate: point[0]}, Seconds: 10,
			Kbps: point[0], SDR: point[1], EncodeSeconds: 1, DecodeSeconds: 2,
			Stems: []evaluate.Stem{{Name: "<i>left", SDR: point[1]}, {Name: "</script>", SDR: point[1]}}})
	}
	return all
}

func near(got *float64, want, tolerance float64) bool {
	return got != nil && math.Abs(*got-want) <= tolerance
}

func TestBjontegaardOfParallelLines(t *testing.T) {
	// At 6 dB an octave, 6 dB more is half the rate.
	got := deltas(slices.Concat(
		results("s", "a", [2]float64{1, 16}, [2]float64{3, 16 + 6*math.Log2(3)}, [2]float64{8, 34}),
		results("s", "b", [2]float64{2, 16}, [2]float64{4, 22}, [2]float64{5, 21} /* a point that buys nothing */, [2]float64{16, 34}),
		results("s", "c", [2]float64{1, 5}, [2]float64{2, 5})))
	if d := got[0]; d.Curve != "a" || d.Anchor != "b" || !near(d.Rate, -50, 1e-9) || !near(d.SDR, 6, 1e-9) {
		t.Errorf("a against b: %+v", d)
	}
	if d := got[1]; d.Anchor != "c" || d.Rate != nil || d.SDR != nil {
		t.Errorf("against a flat curve: %+v", d)
	}
	if d := got[2]; !near(d.Rate, 100, 1e-9) || !near(d.SDR, -6, 1e-9) {
		t.Errorf("b against a: %+v", d)
	}
}

func TestBjontegaardAgreesWithSciPy(t *testing.T) {
	got := deltas(slices.Concat(
		results("s", "a", [2]float64{1, 19}, [2]float64{2.2, 24.1}, [2]float64{4, 29.2}, [2]float64{9, 33.5}),
		results("s", "b", [2]float64{1.5, 15}, [2]float64{2, 20}, [2]float64{4, 23.7}, [2]float64{8, 26}, [2]float64{16, 31})))[0]
	// From scipy.interpolate.PchipInterpolator(...).integrate over the common ranges.
	if !near(got.Rate, -58.13944029, 1e-6) || !near(got.SDR, 5.30369364, 1e-6) {
		t.Errorf("BD-rate %v, BD-SDR %v", *got.Rate, *got.SDR)
	}
}

func TestMeansLeaveOutSongsThatLackAPoint(t *testing.T) {
	otherSeed := func(r []sweep.Result) []sweep.Result {
		r[0].Seed, r[1].Seed = 1, 1
		return r
	}
	got := Summarize(sweep.Results{Results: slices.Concat(
		results("short", "cs", [2]float64{2, 90}),
		results("a", "cs", [2]float64{1, 9}, [2]float64{2, 20}), otherSeed(results("a", "cs", [2]float64{1, 11}, [2]float64{2, 20})),
		results("b", "cs", [2]float64{1, 20}, [2]float64{2, 30}), otherSeed(results("b", "cs", [2]float64{1, 20}, [2]float64{2, 30})))})
	points := got.Curves[0].Points
	if !slices.Equal(got.LeftOut, []string{"short"}) || len(points) != 2 || points[0].SDR != 15 || points[1].SDR != 25 ||
		!near(&points[0].SongSpread, math.Sqrt(50), 1e-9) || !near(&points[0].SeedSpread, math.Sqrt2/2, 1e-9) {
		t.Errorf("left out %q, points %+v", got.LeftOut, points)
	}
}

func TestUndefinedScoresAreEmptyInCSV(t *testing.T) {
	all, none := results("s", "cs", [2]float64{1, 3}), evaluate.Undefined()
	all[0].Stems[0] = evaluate.Stem{Name: "mute", Silent: true, Images: &evaluate.Images{SDR: none, ISR: none, SIR: none, SAR: none}}
	if _, scores, _ := strings.Cut(strings.Split(string(stemsCSV(all)), "\n")[1], "mute,true,"); scores == "" || strings.Trim(scores, ",") != "" {
		t.Errorf("a silent stem has the scores %q", scores)
	}
}

func FuzzNamesStayTextInCSV(f *testing.F) {
	for _, name := range []string{"=1+1", "+1", "-1", "@SUM(A1)", "\t=1", " =1", "a;=1", "a,\"b\"\nc", "'x", "<b>x", "plain"} {
		f.Add(name)
	}
	f.Fuzz(func(t *testing.T, name string) {
		all := results(name, "cs", [2]float64{1, -3})
		all[0].Stems[0].Name = name
		for _, data := range [][]byte{resultsCSV(all), stemsCSV(all)} {
			rows, err := csv.NewReader(bytes.NewReader(data)).ReadAll()
			if err != nil {
				t.Fatal(err)
			}
			for column, cell := range rows[1] {
				if head := rows[0][column]; head == "song" || head == "stem" {
					if strings.IndexAny(cell, "=+-@\t\r") == 0 || strings.TrimPrefix(cell, "'") != strings.ReplaceAll(name, "\r\n", "\n") {
						t.Errorf("%s %q became %q", head, name, cell)
					}
				} else if head == "sdr" && cell != "-3.0000" {
					t.Errorf("a negative number became %q", cell)
				}
			}
		}
	})
}

// synthetic is excerpts of two stereo stems, whose samples come from a function.
type synthetic struct {
	settings []sweep.Setting
	seconds  int
	// sample is given the rate of the setting, or 0 for the truth.
	sample func(rate float64, stem, channel int, time float64) float64
}

func (s synthetic) Audible(string) []sweep.Setting { return s.settings }

func (s synthetic) Excerpt(_ string, setting sweep.Setting) (excerpt sweep.Excerpt) {
	const sampleRate = 8000
	for stem := range 2 {
		samples := audio.NewBuffer(2, s.seconds*sampleRate)
		for channel := range samples {
			for i := range samples[channel] {
				samples[channel][i] = float32(s.sample(setting.Rate, stem, channel, float64(i)/sampleRate))
			}
		}
		var file bytes.Buffer
		if _, err := audio.Write(&file, audio.Format{Container: audio.FLAC, Depth: audio.Int16, SampleRate: sampleRate}, samples); err != nil {
			panic(err)
		}
		excerpt = append(excerpt, file.Bytes())
	}
	return excerpt
}

func (s synthetic) TrueExcerpt(context.Context, sweep.Song) (sweep.Passage, sweep.Excerpt, error) {
	return sweep.Passage{Seconds: float64(s.seconds)}, s.Excerpt("", sweep.Setting{}), nil
}

// write writes the outputs for songs that have a curve of two points each.
func write(t *testing.T, folder string, songs []string, excerpts synthetic, budget int) {
	t.Helper()
	var all sweep.Results
	for _, song := range songs {
		all.Songs = append(all.Songs, sweep.Song{Name: song})
		all.Results = append(all.Results, results(song, "cs", [2]float64{1, 10}, [2]float64{2, 20})...)
	}
	all.Failures = []sweep.Failure{{Song: "<u>bad", Error: "<img src=x>"}}
	excerpts.settings = []sweep.Setting{all.Results[0].Setting, all.Results[1].Setting}
	if err := Write(t.Context(), folder, Summarize(all), Listening{excerpts, budget, func(message string) { t.Error(message) }}); err != nil {
		t.Fatal(err)
	}
}

func TestPageOfManySongsKeepsToItsBudget(t *testing.T) {
	const budget, perSong = 2_000_000, 20_000
	var songs []string
	for i := range 150 {
		songs = append(songs, fmt.Sprint("song ", i))
	}
	random, folder := rand.New(rand.NewPCG(1, 2)), t.TempDir()
	write(t, folder, songs, synthetic{seconds: 2, sample: func(float64, int, int, float64) float64 { return random.Float64() - 0.5 }}, budget)
	page, err := os.ReadFile(filepath.Join(folder, PageFile))
	if players := bytes.Count(page, []byte(`class="player"`)); err != nil || players == 0 || len(page) > budget+perSong*len(songs) {
		t.Errorf("%d bytes and %d players; error %v", len(page), players, err)
	}
}

func TestOutputsFollowTheSongs(t *testing.T) {
	folder := t.TempDir()
	silence := synthetic{seconds: 1, sample: func(float64, int, int, float64) float64 { return 0 }}
	write(t, folder, []string{"gone", "a"}, silence, 0)
	write(t, folder, []string{"a", "A", "../../up"}, silence, 0)
	drawn, _ := filepath.Glob(filepath.Join(folder, plotFolder, songPlot+"*.svg"))
	if len(drawn) != 3 || strings.Contains(strings.Join(drawn, " "), "gone") {
		t.Errorf("plots %q", drawn)
	}
	var summary Summary
	data, _ := os.ReadFile(filepath.Join(folder, SummaryFile))
	if err := json.Unmarshal(data, &summary); err != nil || len(summary.Results.Results) != 6 || summary.Curves[0].Points[1].SDR != 20 {
		t.Errorf("results.json: %+v, error %v", summary, err)
	}
}
