package e2e

import (
	"bytes"
	"fmt"
	"image/png"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/piano"
	"github.com/csiss/csiss/metrics"
)

func TestLRTFSDenoiseThroughPipes(t *testing.T) {
	clean, _ := piano.Passage(partsRate)
	clean = clean[:4*partsRate]
	noisy, rms := piano.AddNoise(clean, 10)
	var input bytes.Buffer
	if _, err := audio.Write(&input, audio.Format{SampleRate: partsRate}, [][]float32{noisy}); err != nil {
		t.Fatal(err)
	}
	got := finish(t, command(t, t.TempDir(), "csiss", "lrtfs", "denoise", "-", "-o", "-"), &input)
	var level float64
	if _, err := fmt.Sscanf(got.stderr, "channel 1: noise at %f dB", &level); err != nil || math.Abs(level-20*math.Log10(rms)) > 1 {
		t.Errorf("the noise is at %.1f dB, and it printed: %s", 20*math.Log10(rms), got.stderr)
	}
	reader, err := audio.NewReader(t.Context(), "output", strings.NewReader(got.stdout))
	if err != nil {
		t.Fatal(err)
	}
	denoised, err := reader.ReadAll()
	if sdr := metrics.SDR([][]float32{clean}, denoised); err != nil || sdr < 15 {
		t.Errorf("from 10 dB to %.1f dB: %v", sdr, err)
	}
}

func TestLRTFSParts(t *testing.T) {
	folder, song := t.TempDir(), demo.Mix(demo.Song(1.5, partsRate))
	saveRecording(t, filepath.Join(folder, "song.wav"), song)

	succeed(t, folder, "csiss", "lrtfs", "components", "-k", "4", "song.wav", "-o", "components")
	var energies []float64
	for _, part := range readParts(t, filepath.Join(folder, "components"), 5, song)[:4] {
		var energy float64
		for _, x := range slices.Concat(part...) {
			energy -= float64(x) * float64(x)
		}
		energies = append(energies, energy)
	}
	if !slices.IsSorted(energies) {
		t.Errorf("the components are not in order of energy: %g", energies)
	}
	picture, err := os.ReadFile(filepath.Join(folder, "components", "factors.png"))
	if _, bad := png.Decode(bytes.NewReader(picture)); err != nil || bad != nil {
		t.Error(err, bad)
	}

	succeed(t, folder, "csiss", "lrtfs", "components", "-k", "2", "--force", "song.wav", "-o", "components").says(t, "removed component03.wav")

	succeed(t, folder, "csiss", "lrtfs", "layers", "song.wav", "-o", "layers")
	readParts(t, filepath.Join(folder, "layers"), 3, song)

	got := succeed(t, folder, "csiss", "lrtfs", "recover", "--percent", "30", "song.wav", "-o", "recovered.wav")
	recovered, _, err := audio.ReadFile(t.Context(), filepath.Join(folder, "recovered.wav"))
	if sdr := metrics.SDR(song, recovered); err != nil || sdr < 10 || !strings.HasPrefix(got.stdout, fmt.Sprintf("SNR %.2f dB", sdr)) {
		t.Errorf("the SNR is %.2f dB, and it printed %q: %v", sdr, got.stdout, err)
	}

	refuse(t, 1, folder, "csiss", "lrtfs", "denoise", "song.wav", "-o", "recovered.wav").says(t, "--force")
	refuse(t, 1, folder, "csiss", "lrtfs", "denoise", "song.wav", "-o", "song.wav", "--force").says(t, "song.wav")
	refuse(t, 2, folder, "csiss", "lrtfs", "denoise", "song.wav", "-o", "x.wav", "--noise", "20").says(t, "--noise")
	refuse(t, 2, folder, "csiss", "lrtfs", "layers", "song.wav", "-o", "x", "--window", "1000").says(t, "power of two")
	refuse(t, 2, folder, "csiss", "lrtfs", "components", "song.wav", "-o", "-").says(t, "folder")
	refuse(t, 2, folder, "csiss", "lrtfs", "recover", "song.wav", "-o", "x.wav", "--percent", "0").says(t, "0.1 to 100")
}

func TestLRTFSDenoiseLearnsFromAPause(t *testing.T) {
	s := newFixture(t, codecMethod{})
	clean := append(make([]float32, fixtureRate/2), demo.Mix(demo.Song(1, fixtureRate))[0]...)
	noisy, _ := piano.AddNoise(clean, 10)
	s.saveAs("noisy.wav", audio.Float32, [][]float32{noisy})
	call := func(flags string) []string { return strings.Fields("lrtfs denoise noisy.wav -o out.wav " + flags) }
	refuse(t, 2, s.folder, "csiss", call("--noise-from 2-1")...).says(t, "0-1.5")
	refuse(t, 2, s.folder, "csiss", call("--noise-from 0-1 --noise -40")...).says(t, "not both")
	refuse(t, 1, s.folder, "csiss", call("--noise-from 0:07-0:08")...).says(t, "noisy.wav", "1.5 s")
	succeed(t, s.folder, "csiss", call("--noise-from 0-0.5")...)
	if denoised, _ := s.load("out.wav"); !(metrics.SDR([][]float32{clean}, denoised) > 14) {
		t.Errorf("from 10 dB to %.1f dB", metrics.SDR([][]float32{clean}, denoised))
	}
}
