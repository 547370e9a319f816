package e2e

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
)

type byEar struct {
	TwoF float64 `json:"two_f"`
}

// sweepRow is what a script reads of a row of results.json.
type sweepRow struct {
	Song, Method, Decoder string
	Rate, Kbps, SDR       float64
	Seed, Bytes           int64
	Label, Tune           string
	Solo                  byEar
	MinusOne              byEar `json:"minus_one"`
}

func sweepRows(t *testing.T, folder string) []sweepRow {
	t.Helper()
	var all struct{ Results []sweepRow }
	data, err := os.ReadFile(filepath.Join(folder, "results.json"))
	if err = errors.Join(err, json.Unmarshal(data, &all)); err != nil {
		t.Fatal(err)
	}
	return all.Results
}

func putSweepFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, data, 0o777)); err != nil {
		t.Fatal(err)
	}
}

// sweepCorpus returns a folder with songs/NAME/ for each name: three mono stems, a little longer in each song.
func sweepCorpus(t *testing.T, seconds float64, names ...string) string {
	folder := t.TempDir()
	for i, name := range names {
		for _, stem := range demo.Song(seconds+0.1*float64(i), 8000)[:3] {
			var file bytes.Buffer
			if _, err := audio.Write(&file, audio.Format{SampleRate: 8000}, stem.Samples[:1]); err != nil {
				t.Fatal(err)
			}
			putSweepFile(t, filepath.Join(folder, "songs", name, stem.Name+".wav"), file.Bytes())
		}
	}
	return folder
}

func TestSweepMeasuresWhatTheCommandsGive(t *testing.T) {
	folder := sweepCorpus(t, 1.5, "a")
	succeed(t, folder, "csiss", "sweep", "-o", "out", "--rates", "4", "--seeds", "3", "--baselines", "none", "--bss", "--tunes", "sdr,ear", "songs/a")
	rows := sweepRows(t, filepath.Join(folder, "out"))
	if len(rows) != 4 {
		t.Fatalf("rows %+v", rows)
	}
	for _, row := range rows {
		stream := row.Method + ".csiss"
		call := []string{"--method", row.Method, "--rate", "4", "--seed", "3", "--force", "--write-mix", "mix.wav", "-o", stream, "songs/a"}
		if row.Tune != "" {
			call = append(call, "--tune", row.Tune)
		}
		succeed(t, folder, "csiss-enc", call...)
		succeed(t, folder, "csiss-dec", "--force", "--mix", "mix.wav", "-o", row.Method, stream)
		var scores sweepRow
		info, err := os.Stat(filepath.Join(folder, stream))
		if err = errors.Join(err, json.Unmarshal([]byte(succeed(t, folder, "csiss", "eval", "--json", "--perceptual", "songs/a", row.Method).stdout), &scores)); err != nil {
			t.Fatal(err)
		}
		if row.Bytes != info.Size() || row.SDR != scores.SDR || row.Solo != scores.Solo || row.MinusOne != scores.MinusOne || row.Solo.TwoF == 0 || math.Abs(row.Kbps-float64(info.Size())*8/1000/1.5/3) > 1e-9 {
			t.Errorf("%+v, but the commands give %d bytes and %+v", row, info.Size(), scores)
		}
	}
	for file, want := range map[string]string{"results.json": `"--tunes",`, "table.tex": "coded (ear) & 4 kbps", "plots/solo-two-f.pdf": "%PDF", "report.html": "By ear"} {
		if data, err := os.ReadFile(filepath.Join(folder, "out", file)); err != nil || !bytes.Contains(data, []byte(want)) {
			t.Errorf("%s lacks %s; error %v", file, want, err)
		}
	}
}

func TestSweepResumesAndOutlivesABadSong(t *testing.T) {
	folder := sweepCorpus(t, 1, "=1+1", "bad")
	putSweepFile(t, filepath.Join(folder, "songs", "bad", "bass.wav"), []byte("RIFF"))
	call := []string{"sweep", "-o", "songs/out", "--methods", "cs", "--decoders", "linear", "--baselines", "even", "songs", "--rates"}
	refuse(t, 1, folder, "csiss", append(call, "4")...).says(t, "0 done before, 4 to run", "bass.wav", "lacks results of bad")
	if table, _ := os.ReadFile(filepath.Join(folder, "songs", "out", "results.csv")); bytes.Count(table, []byte("\n'=1+1,")) != 2 {
		t.Errorf("results.csv:\n%s", table)
	}

	if err := os.RemoveAll(filepath.Join(folder, "songs", "bad")); err != nil {
		t.Fatal(err)
	}
	call = append(call, "4,8")
	succeed(t, folder, "csiss", call...).says(t, "2 done before, 1 to run")

	// A copy of the program is the same program, and one more byte makes it another.
	if runtime.GOOS != "linux" {
		return // elsewhere that would break its signature
	}
	program, err := os.ReadFile(filepath.Join(binFolder, "csiss"))
	if err != nil {
		t.Fatal(err)
	}
	for tail, want := range map[string]string{"": "3 done before", "x": "0 done before"} {
		copied := exec.CommandContext(t.Context(), filepath.Join(folder, "copy"+tail), call...)
		copied.Dir = folder
		putSweepFile(t, copied.Path, append(program, tail...))
		finish(t, copied, nil).says(t, want)
	}
}

func TestSweepRefusals(t *testing.T) {
	folder := sweepCorpus(t, 0.5, "a")
	for flags, want := range map[string]string{
		"--methods mp3": "cs, coded, classic", "--rates 0": "--rates", "--rates nan": "--rates", "--decoders magic": "oracle",
		"--bits 99": "--bits", "--raw-rates 2": "needs --bits", "--presets slow": "fast", "--listen b": "no song has that name",
		"--methods coded --decoders linear": "are for cs", "--nats=": "name the server",
		"--tunes loud": "sdr or ear", "--methods cs --tunes ear": "is for coded", "--stream-versions 9": "no format version 9",
	} {
		refuse(t, 2, folder, "csiss", append(strings.Fields("sweep -o out "+flags), "songs")...).says(t, want)
	}
	refuse(t, 2, folder, "csiss", "worker").says(t, "--nats")
	refuse(t, 1, folder, "csiss", "sweep", "-o", "out", "nothing").says(t, "nothing", "no song")
	if _, err := os.Stat(filepath.Join(folder, "out")); err == nil {
		t.Error("a refused sweep made its folder")
	}

	putSweepFile(t, filepath.Join(folder, "out", "results.csv"), []byte("mine"))
	call := strings.Fields("sweep -o out --methods cs --decoders linear --rates 8 --baselines none songs")
	refuse(t, 1, folder, "csiss", call...).says(t, "results.csv", "--force")
	succeed(t, folder, "csiss", append(call, "--force")...)
}

func TestCodecCommandsLinkNeitherNATSNorPlots(t *testing.T) {
	for name, want := range map[string]bool{"csiss-enc": false, "csiss-dec": false, "csiss": true} {
		modules, err := exec.Command("go", "version", "-m", filepath.Join(binFolder, name)).Output()
		if err != nil {
			t.Fatal(err)
		}
		for _, module := range []string{"github.com/nats-io/", "gonum.org/v1/plot"} {
			if bytes.Contains(modules, []byte(module)) != want {
				t.Errorf("%s links %s: %t", name, module, !want)
			}
		}
	}
}
