package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// partsRate keeps the commands that split a recording into parts quick.
const partsRate = 8000

func saveRecording(t *testing.T, path string, samples [][]float32) {
	t.Helper()
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := audio.Write(file, audio.Format{SampleRate: partsRate}, samples); err != nil {
		t.Fatal(err)
	}
}

// readParts returns the WAV files of a folder, by name, and fails the test
// unless there are count of them and they sum to whole.
func readParts(t *testing.T, folder string, count int, whole [][]float32) (parts [][][]float32) {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(folder, "*.wav"))
	if err != nil || len(paths) != count {
		t.Fatalf("%s holds %q, want %d files (%v)", folder, paths, count, err)
	}
	sum := audio.NewBuffer(len(whole), len(whole[0]))
	for _, path := range paths {
		part, info, err := audio.ReadFile(t.Context(), path)
		if err != nil || info.SampleRate != partsRate || len(part) != len(whole) || len(part[0]) != len(whole[0]) {
			t.Fatalf("%s: %+v, %v", path, info, err)
		}
		for channel := range sum {
			kernel.Add(sum[channel], sum[channel], part[channel])
		}
		parts = append(parts, part)
	}
	if sdr := metrics.SDR(whole, sum); !(sdr > 100) {
		t.Errorf("the files of %s sum to the input within %.1f dB only", folder, sdr)
	}
	return parts
}

func TestSeparateBlind(t *testing.T) {
	folder, stems := t.TempDir(), demo.Song(2, partsRate)
	bass, voice := stems[0].Samples[0], stems[3].Samples[0]
	mixture := audio.NewBuffer(2, len(bass)) // the bass in the centre, and the voice on the left
	kernel.Add(mixture[0], bass, voice)
	copy(mixture[1], bass)
	saveRecording(t, filepath.Join(folder, "mix.wav"), mixture)

	got := succeed(t, folder, "csiss", "separate", "--sources", "2", "mix.wav", "-o", "out")
	lines := strings.Split(strings.TrimSpace(got.stdout), "\n")
	if len(lines) != 2 || !strings.HasSuffix(lines[0], "100 % left") || !strings.HasSuffix(lines[1], "centre") {
		t.Errorf("printed:\n%s", got.stdout)
	}
	images := readParts(t, filepath.Join(folder, "out"), 2, mixture)
	if sdr := metrics.SDR([][]float32{bass, bass}, images[1]); sdr < 20 {
		t.Errorf("the bass came out at %.1f dB", sdr)
	}

	quick := []string{"separate", "--sources", "2", "--method", "is-cntf", "--published", "--iterations", "5", "mix.wav", "-o", "out"}
	refuse(t, 1, folder, "csiss", quick...).says(t, "--force")
	succeed(t, folder, "csiss", append(quick, "--force")...)
	readParts(t, filepath.Join(folder, "out"), 2, mixture)
}

func TestSeparateRefuses(t *testing.T) {
	folder, bass := t.TempDir(), demo.Song(0.5, partsRate)[0].Samples[0]
	for name, samples := range map[string][][]float32{"mono.wav": {bass}, "equal.wav": {bass, bass}, "three.wav": {bass, bass, bass}} {
		saveRecording(t, filepath.Join(folder, name), samples)
	}
	for _, name := range []string{"mono.wav", "equal.wav"} {
		refuse(t, 1, folder, "csiss", "separate", "--sources", "2", name, "-o", "out").says(t, name, "no spatial cue", "--activity")
	}
	refuse(t, 1, folder, "csiss", "separate", "three.wav", "-o", "out").says(t, "3 channels")
	refuse(t, 2, folder, "csiss", "separate", "--sources", "1", "equal.wav", "-o", "out").says(t, "2 to 16")
	refuse(t, 2, folder, "csiss", "separate", "--method", "ica", "equal.wav", "-o", "out").says(t, "is-cntf")
	refuse(t, 2, folder, "csiss", "separate", "equal.wav").says(t, "-o")
	if _, err := os.Stat(filepath.Join(folder, "out")); err == nil {
		t.Error("a refused run left its folder behind")
	}
}
