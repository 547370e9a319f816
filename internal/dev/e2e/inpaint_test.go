package e2e

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

func saveLabels(t *testing.T, folder, name, text string) {
	t.Helper()
	if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
}

func TestInpaint(t *testing.T) {
	folder, clean := t.TempDir(), demo.Song(2, partsRate)[2].Samples[:1]
	damaged := slices.Clone(clean[0])
	clear(damaged[4600:4680])
	damaged[10000] += 0.5
	saveRecording(t, filepath.Join(folder, "clean.wav"), clean)
	saveRecording(t, filepath.Join(folder, "damaged.wav"), [][]float32{damaged})
	inpaint := func(args ...string) (result, []float32) {
		t.Helper()
		got := succeed(t, folder, "csiss", append([]string{"inpaint", "--force", "-o", "out.wav"}, args...)...)
		samples, _, err := audio.ReadFile(t.Context(), filepath.Join(folder, "out.wav"))
		if err != nil {
			t.Fatal(err)
		}
		return got, samples[0]
	}

	got, unchanged := inpaint("clean.wav")
	if got.says(t, "no clicks or dropouts"); !slices.Equal(unchanged, clean[0]) {
		t.Error("a clean recording was changed")
	}
	got, found := inpaint("damaged.wav", "--write-gaps", "found.txt")
	got.says(t, "1 click and 1 dropout")
	if _, again := inpaint("damaged.wav", "--gaps", "found.txt"); !slices.Equal(again, found) {
		t.Error("the list of what was found gives another result")
	}

	saveLabels(t, folder, "audacity.txt", "0.575000\t0.585000\thole\n\\\t100.0\t900.0\n1.250000\t1.250125\t\n")
	saveLabels(t, folder, "sheet.csv", "\ufeffStart;End\r\n1,25;1,250125\r\n0,575;0,585\r\n;\r\n")
	_, listed := inpaint("damaged.wav", "--gaps", "audacity.txt")
	if _, again := inpaint("damaged.wav", "--gaps", "sheet.csv"); !slices.Equal(again, listed) {
		t.Error("a spreadsheet's list gives another result than Audacity's")
	}
	for i, x := range listed {
		if lost := i >= 4600 && i < 4680 || i == 10000; lost == (x == damaged[i]) {
			t.Fatalf("sample %d went from %g to %g", i, damaged[i], x)
		}
	}
	succeed(t, folder, "csiss", "dictionary", "--spectra", "4", "clean.wav", "-o", "keys.dict")
	_, guided := inpaint("damaged.wav", "--gaps", "sheet.csv", "--dictionary", "keys.dict")
	if slices.Equal(guided, listed) {
		t.Error("the dictionary has no effect")
	}
	before := metrics.SDR(clean, [][]float32{damaged})
	for name, mended := range map[string][]float32{"found": found, "listed": listed, "with a dictionary": guided} {
		if after := metrics.SDR(clean, [][]float32{mended}); after < before+15 {
			t.Errorf("%s: from %.1f to %.1f dB", name, before, after)
		}
	}
}

func TestInpaintRefuses(t *testing.T) {
	folder := t.TempDir()
	saveRecording(t, filepath.Join(folder, "in.wav"), demo.Song(1, partsRate)[2].Samples)
	call := func(args ...string) []string { return append([]string{"inpaint", "in.wav", "-o", "out.wav"}, args...) }
	for text, cause := range map[string]string{"0.1,0.2\n500,510\n": "line 2", "0.3,0.2\n": "line 1", "0.5\t0.5\tclick\n": "no label covers"} {
		saveLabels(t, folder, "gaps.csv", text)
		refuse(t, 1, folder, "csiss", call("--gaps", "gaps.csv")...).says(t, "gaps.csv", cause)
	}
	refuse(t, 1, folder, "csiss", call("--gaps", "absent.csv")...).says(t, "absent.csv")
	refuse(t, 1, folder, "csiss", call("--gaps", "in.wav")...).says(t, "in.wav")
	refuse(t, 1, folder, "csiss", call("--write-gaps", "gaps.csv")...).says(t, "--force")
	refuse(t, 2, folder, "csiss", call("--gaps", "")...).says(t, "file name")
	refuse(t, 2, folder, "csiss", call("--gaps", "gaps.csv", "--sensitivity", "3")...).says(t, "--sensitivity")
	refuse(t, 2, folder, "csiss", call("--sensitivity", "NaN")...).says(t, "between")
	if _, err := os.Stat(filepath.Join(folder, "out.wav")); err == nil {
		t.Error("a refused run left a file behind")
	}
}

func TestSeparateByActivity(t *testing.T) {
	folder, signals := t.TempDir(), audio.NewBuffer(3, 4*partsRate)
	bass, voice, mixture := signals[:1], signals[1:2], signals[2:]
	for i := range mixture[0] {
		at := float64(i) / partsRate
		bass[0][i], voice[0][i] = float32(0.4*math.Sin(7*at)*math.Sin(700*at)), float32(0.4*math.Sin(11*at)*math.Sin(3100*at))
	}
	clear(bass[0][:partsRate])
	clear(voice[0][3*partsRate:])
	kernel.Add(mixture[0], bass[0], voice[0])
	clipped := clipper.Clip(mixture, clipper.Peak(mixture)/2)
	saveRecording(t, filepath.Join(folder, "mix.wav"), mixture)
	saveRecording(t, filepath.Join(folder, "clipped.wav"), clipped)
	saveLabels(t, folder, "silent.txt", "0\t0.5\tbass\n3\t4\tlead/voice\n0.5\t1\tBass\n")
	saveLabels(t, folder, "playing.csv", "source,start,end\nbass,1,4\nlead/voice,0,3\n")

	succeed(t, folder, "csiss", "separate", "--activity", "silent.txt", "mix.wav", "-o", "silent")
	parts := readParts(t, filepath.Join(folder, "silent"), 2, mixture)
	if sdr := min(metrics.SDR(bass, parts[0]), metrics.SDR(voice, parts[1])); sdr < 10 {
		t.Errorf("a source came out at %.1f dB", sdr)
	}
	got := succeed(t, folder, "csiss", "separate", "--activity", "playing.csv", "--playing", "mix.wav", "-o", "playing")
	if !slices.Equal(readParts(t, filepath.Join(folder, "playing"), 2, mixture)[0][0], parts[0][0]) || !strings.Contains(got.stdout, "bass.wav  plays for 3.0 of 4.0 s") {
		t.Errorf("--playing gives another result, or prints:\n%s", got.stdout)
	}

	succeed(t, folder, "csiss", "separate", "--activity", "silent.txt", "--declip", "clipped.wav", "-o", "joint").says(t, "clipped at")
	sum := audio.NewBuffer(1, len(mixture[0]))
	paths, _ := filepath.Glob(filepath.Join(folder, "joint", "*.wav")) // the pattern is sound
	for _, path := range paths {
		part, _, err := audio.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		kernel.Add(sum[0], sum[0], part[0])
	}
	if gain := clipper.Gain(mixture, clipped, sum); gain < 10 {
		t.Errorf("the clipped samples gain %.1f dB", gain)
	}

	for text, cause := range map[string]string{"0,1\n": "names no source", "": "no labels", "0,1,fl\xfbte\n": "UTF-8", "0,1,bass\n0,1,voice\n": "nothing tells them apart"} {
		saveLabels(t, folder, "bad.csv", text)
		refuse(t, 1, folder, "csiss", "separate", "--activity", "bad.csv", "mix.wav", "-o", "out").says(t, "bad.csv", cause)
	}
	refuse(t, 2, folder, "csiss", "separate", "--declip", "mix.wav", "-o", "out").says(t, "--activity")
	if _, err := os.Stat(filepath.Join(folder, "out")); err == nil {
		t.Error("a refused run left its folder behind")
	}
}
