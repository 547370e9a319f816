package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// convertInput returns a new folder whose in.wav is two seconds of 16-bit music, and that file's bytes.
func convertInput(t *testing.T) (folder string, wav []byte) {
	t.Helper()
	folder = t.TempDir()
	var file bytes.Buffer
	if _, err := audio.Write(&file, audio.Format{SampleRate: 16000, Depth: audio.Int16}, demo.Mix(demo.Song(2, 16000))); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(filepath.Join(folder, "in.wav"), file.Bytes(), 0o666); err != nil {
		t.Fatal(err)
	}
	return folder, file.Bytes()
}

func converted(t *testing.T, folder, name string) ([][]float32, audio.Info) {
	t.Helper()
	samples, info, err := audio.ReadFile(t.Context(), filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	return samples, info
}

// holdsOnlyInput checks that nothing was left beside in.wav.
func holdsOnlyInput(t *testing.T, folder string) {
	t.Helper()
	if entries, err := os.ReadDir(folder); err != nil || len(entries) != 1 {
		t.Errorf("the folder holds %v, %v", entries, err)
	}
}

func TestConvertLosesNothing(t *testing.T) {
	folder, wav := convertInput(t)
	want, _ := converted(t, folder, "in.wav")
	for name, c := range map[string]struct {
		flags     []string
		container audio.Container
		bits      int
	}{
		"a.wav": {nil, audio.WAV, 32}, "new/b.FLAC": {nil, audio.FLAC, 16},
		"c.wav": {[]string{"--depth", "24"}, audio.WAV, 24}, "d": {[]string{"--format", "flac", "--depth", "24"}, audio.FLAC, 24},
	} {
		succeed(t, folder, "csiss", append([]string{"convert", "in.wav", "-o", name}, c.flags...)...)
		if got, info := converted(t, folder, name); !reflect.DeepEqual(got, want) || info.Container != c.container || info.Bits != c.bits {
			t.Errorf("%s: %+v, SDR %.1f dB", name, info, metrics.SDR(want, got))
		}
	}
	flac := finish(t, command(t, folder, "csiss", "convert", "-", "-o", "-", "--format", "flac"), bytes.NewReader(wav))
	back := finish(t, command(t, folder, "csiss", "convert", "-", "-o", "-", "--depth", "16"), strings.NewReader(flac.stdout))
	if back.stdout != string(wav) || len(flac.stdout) >= len(wav) {
		t.Errorf("%d bytes became %d, then %d: %s%s", len(wav), len(flac.stdout), len(back.stdout), flac.stderr, back.stderr)
	}
	succeed(t, folder, "csiss", "convert", "in.wav", "-o", "up.wav", "--sample-rate", "44100")
	if _, info := converted(t, folder, "up.wav"); info.SampleRate != 44100 || info.Frames != 88200 {
		t.Errorf("%+v", info)
	}
}

func TestConvertCarriesStreamAndTagsThroughAllFive(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ffmpeg")
	folder, _ := convertInput(t)
	samples, _ := converted(t, folder, "in.wav")
	succeed(t, folder, "csiss-enc", "-o", "in.csiss", "in.wav")
	stream, err := os.ReadFile(filepath.Join(folder, "in.csiss"))
	tags := &audio.Tags{Fields: map[string][]string{"TITLE": {"Tïtle\x1b[2J"}}, Cover: []byte("\x89PNG, but a broken one")}
	var file bytes.Buffer
	_, writeErr := audio.Write(&file, audio.Format{SampleRate: 16000, Tags: tags, SideInfo: io.NewSectionReader(bytes.NewReader(stream), 0, int64(len(stream)))}, samples)
	if err := errors.Join(err, writeErr, os.WriteFile(filepath.Join(folder, "tagged.wav"), file.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	names := []string{"tagged.wav", "a.mp3", "a.m4a", "a.opus", "a.flac", "a.wav"}
	for i, name := range names[1:] {
		succeed(t, folder, "csiss", "convert", names[i], "-o", name)
		withoutFFmpeg := command(t, folder, "csiss", "info", name)
		withoutFFmpeg.Env = append(os.Environ(), "PATH=")
		got := finish(t, withoutFFmpeg, nil)
		for _, phrase := range []string{`TITLE=Tïtle\x1b[2J`, "image/png, 22 bytes", "embedded", fmt.Sprint(len(stream), " bytes"), "2.000 s"} {
			if got.status != 0 || !strings.Contains(got.stdout, phrase) {
				t.Errorf("%s lacks %q:\n%s%s", name, phrase, got.stdout, got.stderr)
			}
		}
	}
}

func TestConvertKeepsTheSpeakers(t *testing.T) {
	folder := t.TempDir()
	var wav bytes.Buffer
	format := audio.Format{SampleRate: 8000, Depth: audio.Int16, ChannelMask: new(uint32(0x107))}
	if _, err := audio.Write(&wav, format, audio.NewBuffer(4, 100)); err != nil {
		t.Fatal(err)
	}
	finish(t, command(t, folder, "csiss", "convert", "-", "-o", "a.flac"), bytes.NewReader(wav.Bytes()))
	back := finish(t, command(t, folder, "csiss", "convert", "a.flac", "-o", "-", "--depth", "16"), nil)
	if back.stdout != wav.String() || back.stdout[40:44] != "\x07\x01\x00\x00" {
		t.Errorf("%.60q became %.60q%s", &wav, back.stdout, back.stderr)
	}
}

func TestConvertWarnsOfTruncation(t *testing.T) {
	folder, wav := convertInput(t)
	for _, output := range []string{"out.wav", "-"} {
		got := finish(t, command(t, folder, "csiss", "convert", "-", "-o", output), bytes.NewReader(wav[:44+4*1000+3]))
		if got.says(t, "warning", "truncated", "1000 of the 32000"); got.status != 0 {
			t.Errorf("exit status %d", got.status)
		}
	}
	if _, info := converted(t, folder, "out.wav"); info.Frames != 1000 {
		t.Errorf("%+v", info)
	}
}

func TestConvertRefuses(t *testing.T) {
	folder, _ := convertInput(t)
	for _, c := range []struct {
		status       int
		args, phrase string
	}{
		{2, "in.wav", "-o"}, {2, "in.wav -o a.ogg", "cannot be written"}, {2, "in.wav -o a.webm", "cannot be written"}, {2, "in.wav -o a.txt", "cannot be written"},
		{2, "in.wav -o a.wav --depth 8", "16, 24 or float"},
		{2, "in.wav -o a.flac --depth float", "no floats"}, {2, "in.wav -o a --sample-rate 999999", "384000"},
		{2, "in.wav -o a.wav --format flac", "does not fit"}, {2, "in.wav -o a.mp3 --format wav", "does not fit"},
		{2, "in.wav -o a.opus --depth 16", "no depth"}, {2, "in.wav -o a.wav --bit-rate 96", "--bit-rate"}, {2, "in.wav -o a.mp3 --bit-rate 999", "320 kbps"},
		{1, "gone.wav -o new/a.wav", "gone.wav"}, {1, ". -o a.wav", "folder"}, {1, "- -o a.wav", "empty"},
		{1, "- -o in.wav", "--force"}, {1, "in.wav -o ./in.wav --force", "also an input"},
	} {
		refuse(t, c.status, folder, "csiss", strings.Fields("convert "+c.args)...).says(t, c.phrase)
	}
	holdsOnlyInput(t, folder)
}

func TestConvertCleansUp(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals and ulimit")
	}
	folder, wav := convertInput(t)
	expectFailure := func(got result, phrase string) {
		t.Helper()
		got.says(t, phrase)
		if kept, _ := os.ReadFile(filepath.Join(folder, "in.wav")); got.status != 1 || !bytes.Equal(kept, wav) {
			t.Errorf("exit status %d, and %d of %d bytes in the old file", got.status, len(kept), len(wav))
		}
		holdsOnlyInput(t, folder)
	}

	// A limit on the size of files stands in for a full disk.
	full := command(t, folder, "csiss", "convert", "-", "-o", "in.wav", "--force")
	full.Path = testenv.Program(t, "sh")
	full.Args = append([]string{"sh", "-c", `ulimit -f 16 && exec "$0" "$@"`}, full.Args...)
	expectFailure(finish(t, full, bytes.NewReader(wav)), "cannot write in.wav")

	// Ctrl-C while the input, more than a pipe holds, is awaited.
	var stderr strings.Builder
	stalled := command(t, folder, "csiss", "convert", "-", "-o", "in.wav", "--force")
	stalled.Stderr = &stderr
	stdin, err := stalled.StdinPipe()
	if err != nil || stalled.Start() != nil {
		t.Fatal("cannot start", stalled)
	}
	stdin.Write(wav[:len(wav)-4])
	stalled.Process.Signal(os.Interrupt)
	stalled.Wait()
	expectFailure(result{"", stderr.String(), stalled.ProcessState.ExitCode()}, "interrupted")

	closed := command(t, folder, "csiss", "convert", "in.wav", "-o", "-")
	closed.Stderr = &stderr
	stdout, err := closed.StdoutPipe()
	if err != nil || closed.Start() != nil {
		t.Fatal("cannot start", closed)
	}
	stdout.Close()
	closed.Wait()
	expectFailure(result{"", stderr.String(), closed.ProcessState.ExitCode()}, "cannot write standard output")
}
