//go:build unix

package e2e

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
)

const (
	takeRate      = 8000
	takeSegment   = 15000 // frames
	takeStems     = "bass,drums,keys,vocals"
	takeFrameSize = 8 * 2
)

// recording returns the demo's stems, and all their channels as the WAV that a recorder writes to a pipe.
func recording(t *testing.T, seconds float64) (stems []demo.Stem, wav []byte) {
	t.Helper()
	var channels [][]float32
	for _, stem := range demo.Song(seconds, takeRate) {
		stems, channels = append(stems, stem), append(channels, stem.Samples...)
	}
	var out bytes.Buffer
	w, err := audio.NewWriter(&out, audio.Format{Depth: audio.Int16, SampleRate: takeRate, Channels: len(channels)})
	if err != nil || w.Write(channels) != nil || w.Close() != nil {
		t.Fatal(err)
	}
	return stems, out.Bytes()
}

type takeInfo struct {
	Frames     int
	OpenEnded  bool `json:"open_ended"`
	Unfinished bool
}

func describeTake(t *testing.T, folder string) (info takeInfo) {
	t.Helper()
	// Nothing is printed before the file is there.
	_ = json.Unmarshal([]byte(finish(t, command(t, folder, "csiss", "info", "--json", "take.csiss"), nil).stdout), &info)
	return info
}

// checkTake decodes a take, and holds its drums against the true ones.
func checkTake(t *testing.T, folder, mixture string, stems []demo.Stem, frames int) result {
	t.Helper()
	decoded := succeed(t, folder, "csiss-dec", "--preset", "fast", "--mix", mixture, "-o", "decoded", "take.csiss")
	drums, _, err := audio.ReadFile(t.Context(), filepath.Join(folder, "decoded", "drums.wav"))
	if err != nil || len(drums[0]) != frames {
		t.Fatalf("want %d frames: %v", frames, err)
	}
	const flacBlock = 4096 // which a killed recorder's mixture may lack
	if sdr := metrics.SDR(audio.Slice(stems[1].Samples, 0, frames-flacBlock), audio.Slice(drums, 0, frames-flacBlock)); sdr < 15 {
		t.Errorf("the drums have %.1f dB", sdr)
	}
	return decoded
}

func TestLiveTakeThroughPipes(t *testing.T) {
	t.Parallel()
	stems, wav := recording(t, 2.5)
	folder := t.TempDir()
	got := finish(t, command(t, folder, "csiss-enc", "--live", "--stems", takeStems, "--write-mix", "mix.wav", "-o", "-", "-"), bytes.NewReader(wav))
	if err := os.WriteFile(filepath.Join(folder, "take.csiss"), []byte(got.stdout), 0o666); err != nil || got.status != 0 {
		t.Fatal(err, got.stderr)
	}
	if info := describeTake(t, folder); info != (takeInfo{Frames: 20000, OpenEnded: true}) {
		t.Errorf("%+v", info)
	}
	if decoded := checkTake(t, folder, "mix.wav", stems, 20000); decoded.stderr != "" {
		t.Error(decoded.stderr)
	}
	succeed(t, folder, "csiss-dec", "--preset", "fast", "--mix", "mix.wav", "--from", "1.5", "--to", "2.25", "-o", "part", "take.csiss")
	whole, _, _ := audio.ReadFile(t.Context(), filepath.Join(folder, "decoded", "bass.wav"))
	if part, _, err := audio.ReadFile(t.Context(), filepath.Join(folder, "part", "bass.wav")); err != nil || !slices.Equal(part[0], whole[0][12000:18000]) {
		t.Errorf("a range is not that part of the whole: %v", err)
	}
	succeed(t, folder, "csiss", "export", "-o", "problem", "take.csiss")
}

func TestLiveTakeSurvivesSignals(t *testing.T) {
	t.Parallel()
	stems, wav := recording(t, 2.5)
	for _, test := range []struct {
		signal  syscall.Signal
		mixture string
		want    takeInfo
	}{
		{syscall.SIGINT, "mix.flac", takeInfo{20000, true, false}},
		{syscall.SIGKILL, "mix.wav", takeInfo{takeSegment, true, true}},
		{syscall.SIGKILL, "mix.flac", takeInfo{takeSegment, true, true}},
	} {
		folder := t.TempDir()
		recorder := command(t, folder, "csiss-enc", "--live", "--stems", takeStems, "--write-mix", test.mixture, "-o", "take.csiss", "-")
		pipe, err := recorder.StdinPipe()
		if err != nil || recorder.Start() != nil {
			t.Fatal(err)
		}
		if _, err := pipe.Write(wav); err != nil { // and it stays open, as the band goes on
			t.Fatal(err)
		}
		for began := time.Now(); describeTake(t, folder).Frames < takeSegment; time.Sleep(20 * time.Millisecond) {
			if time.Since(began) > time.Minute {
				t.Fatal("the first segment was not written while the pipe was open")
			}
		}
		if err := recorder.Process.Signal(test.signal); err != nil {
			t.Fatal(err)
		}
		if err := recorder.Wait(); (err == nil) != (test.signal == syscall.SIGINT) {
			t.Errorf("%v: %v", test.signal, err)
		}
		if info := describeTake(t, folder); info != test.want {
			t.Fatalf("%v: %+v", test.signal, info)
		}
		if decoded := checkTake(t, folder, test.mixture, stems, test.want.Frames); test.want.Unfinished {
			decoded.says(t, "breaks off at 1.88 s")
		}
	}
}

func TestLiveTakeThatNeverStartsReplacesNothing(t *testing.T) {
	t.Parallel()
	_, wav := recording(t, 0.1)
	folder := t.TempDir()
	earlier := filepath.Join(folder, "take.csiss")
	if err := os.WriteFile(earlier, []byte("an earlier take"), 0o666); err != nil {
		t.Fatal(err)
	}
	for _, test := range []struct {
		want, stems string
		input       []byte
	}{
		{"is empty", takeStems, nil},
		{"before its first sample", takeStems, wav[:len(wav)-800*takeFrameSize]},
		{"cannot be shared evenly among 3 stems", "a,b,c", wav},
	} {
		cmd := command(t, folder, "csiss-enc", "--live", "--force", "--stems", test.stems, "--write-mix", "mix.wav", "-o", "take.csiss", "-")
		finish(t, cmd, bytes.NewReader(test.input)).says(t, test.want)
		entries, _ := os.ReadDir(folder)
		if data, _ := os.ReadFile(earlier); len(entries) != 1 || string(data) != "an earlier take" {
			t.Errorf("%s: the folder holds %v", test.want, entries)
		}
	}
	for want, flags := range map[string][]string{
		"needs the stems' names":  {"--live"},
		"--stems is for --live":   {"--stems", "a,b"},
		"twice":                   {"--live", "--stems", "a, A"},
		"needs --method cs":       {"--live", "--stems", "a", "--method", "coded"},
		"does not go with --live": {"--live", "--stems", "a", "--bits", "6"},
		"needs version 3":         {"--live", "--stems", "a", "--stream-version", "2"},
		"mixture as WAV or FLAC":  {"--live", "--stems", "a", "--write-mix", "mix.opus"},
		"--live takes one input":  {"--live", "--stems", "a", "other.wav"},
	} {
		refuse(t, 2, folder, "csiss-enc", append(flags, "-o", "new.csiss", "-")...).says(t, want)
	}
}
