package e2e

import (
	"encoding/json"
	"math"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/files/outfile"
)

// evalOutput spells out the keys, which are a contract.
type evalOutput struct {
	SDR   float64 `json:"sdr"`
	Stems []struct {
		Name     string             `json:"name"`
		Estimate string             `json:"estimate"`
		SDR      float64            `json:"sdr"`
		Silent   bool               `json:"silent"`
		Damaged  map[string]float64 `json:"damaged"`
		Images   map[string]float64 `json:"bss"`
		Sources  map[string]float64 `json:"bss_sources"`
		Windows  []json.RawMessage  `json:"bss_windows"`
	} `json:"stems"`
}

func evalJSON(t *testing.T, folder string, args ...string) (out evalOutput) {
	t.Helper()
	got := succeed(t, folder, "csiss", append([]string{"eval", "--json"}, args...)...)
	if err := json.Unmarshal([]byte(got.stdout), &out); err != nil {
		t.Fatal(err, got.stdout)
	}
	return out
}

// evalFiles returns a folder of copies of demo stems, each with a gain.
func evalFiles(t *testing.T) string {
	folder, stems := t.TempDir(), demo.Song(1, 8000)
	outputs := outfile.NewSet(t.Context(), false)
	for name, c := range map[string]struct {
		stem, channels, rate int
		gain                 float32
	}{
		"ref/Bass.wav": {0, 1, 8000, 1}, "ref/drums.wav": {1, 2, 8000, 1}, "ref/rest.wav": {2, 2, 8000, 0}, "ref/mix.wav": {3, 2, 8000, 1},
		"est/bass.wav": {0, 1, 8000, 0.9}, "est/drums.wav": {1, 2, 8000, 0.99}, "est/rest.wav": {2, 2, 8000, 1}, "est/residual.wav": {3, 2, 8000, 1},
		"fast.wav": {0, 1, 16000, 1}, "mute.wav": {0, 1, 8000, 0},
	} {
		samples := audio.NewBuffer(c.channels, 8000)
		for channel, values := range samples {
			for i := range values {
				values[i] = c.gain * stems[c.stem].Samples[channel][i]
			}
		}
		file, err := outputs.Create(filepath.Join(folder, name))
		if err == nil {
			_, err = audio.Write(file, audio.Format{SampleRate: c.rate}, samples)
		}
		if err != nil {
			t.Fatal(err)
		}
	}
	if err := outputs.Commit(); err != nil {
		t.Fatal(err)
	}
	return folder
}

func expectDecibels(t *testing.T, gotAndWant ...float64) {
	t.Helper()
	for i := 0; i < len(gotAndWant); i += 2 {
		if math.Abs(gotAndWant[i]-gotAndWant[i+1]) > 0.01 {
			t.Errorf("score %d is %v, want %v", i/2, gotAndWant[i], gotAndWant[i+1])
		}
	}
}

func TestEvalScores(t *testing.T) {
	folder := evalFiles(t)
	out := evalJSON(t, folder, "--taps", "32", "--window", "0.4", "ref", "est")
	if len(out.Stems) != 3 || out.Stems[0].Name != "Bass" || !out.Stems[2].Silent ||
		out.Stems[0].Sources == nil || out.Stems[1].Sources != nil || len(out.Stems[1].Windows) != 2 {
		t.Fatalf("%+v", out)
	}
	expectDecibels(t, out.SDR, 30, out.Stems[0].SDR, 20, out.Stems[1].Images["isr"], 40, out.Stems[2].SDR, -200)
	expectDecibels(t, evalJSON(t, folder, "--bss", "fast.wav", "fast.wav").Stems[0].Images["sar"], 200)
	damaged := evalJSON(t, folder, "--damaged", "mute.wav", "ref/Bass.wav", "est/bass.wav").Stems[0].Damaged
	expectDecibels(t, damaged["sdr"], 20, damaged["sdr_before"], 0)

	table := succeed(t, folder, "csiss", "eval", "ref", "est")
	table.says(t, "residual.wav has no reference")
	if lines := strings.Split(table.stdout, "\n"); len(lines) != 6 || !strings.Contains(lines[4], "30.00") {
		t.Error(table.stdout)
	}
}

func TestEvalGivesNullForWhatIsUndefined(t *testing.T) {
	folder := evalFiles(t)
	const noImages, noSources = `"bss":{"sdr":null,"isr":null,"sir":null,"sar":null}`, `"bss_sources":{"sdr":null,"sir":null,"sar":null}`
	for args, wanted := range map[string][]string{
		"--perceptual --window 0.4 mute.wav est/bass.wav": {noImages, noSources, `{"start":0,"sdr":null`, `"solo":{"odg":null,"two_f":null}`},
		"ref/Bass.wav mute.wav":                           {`"bss":{"sdr":0,"isr":0,"sir":null,"sar":null}`, noSources},
	} {
		got := succeed(t, folder, "csiss", strings.Fields("eval --json --taps 32 "+args)...).stdout
		for _, want := range wanted {
			if !strings.Contains(got, want) || strings.Contains(got, "minus_one") {
				t.Errorf("%s: want %s and no minus_one in %s", args, want, got)
			}
		}
	}
}

func TestEvalFindsThePublishedPairing(t *testing.T) {
	first := evalJSON(t, testenv.Shared(t, "data/bsseval"), "--permute", "ref02", "est02").Stems[0]
	if first.Estimate != "2" {
		t.Errorf("%+v", first)
	}
	expectDecibels(t, first.Sources["sdr"], 10.402, first.Sources["sir"], 13.688, first.Sources["sar"], 13.336)
}

func TestEvalRefuses(t *testing.T) {
	folder := evalFiles(t)
	for _, c := range []struct {
		status       int
		args, phrase string
	}{
		{2, "ref fast.wav", "two folders or two files"}, {2, "--hop 1 ref est", "needs --window"}, {2, "--window NaN ref est", "--window is from"},
		{1, "est ref", "no estimate of residual"}, {1, "ref gone", "gone"}, {1, "--permute ref est", "has 3 stems"},
		{1, "ref/Bass.wav fast.wav", "sample rate"}, {1, "ref/Bass.wav ref/drums.wav", "2 and 1 channels"}, {1, "--taps 9000 ref est", "limited to"},
	} {
		refuse(t, c.status, folder, "csiss", strings.Fields("eval "+c.args)...).says(t, c.phrase)
	}
}
