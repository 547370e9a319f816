package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
)

type infoOutput struct {
	Kind, Container, Method string
	SampleRate              int `json:"sample_rate"`
	Channels, Bits, Bytes   int
	Frames, Seed            int64
	Seconds, Kbps, Peak     float64
	Stems                   []struct {
		Name              string
		Channels, Samples int
		Frames            int64
		Residual          bool
		SilentSeconds     float64 `json:"silent_seconds"`
	}
	Warnings, Errors []string
}

// info runs `csiss info --json` on a file and on a pipe, which must agree.
func (s *fixture) info(status int, name string) infoOutput {
	s.Helper()
	var outputs [2]infoOutput
	for i, path := range []string{name, "-"} {
		got := finish(s.T, command(s.T, s.folder, "csiss", "info", "--json", path), bytes.NewReader(s.bytes(name)))
		if err := json.Unmarshal([]byte(got.stdout), &outputs[i]); err != nil || got.status != status {
			s.Fatalf("info %s: exit status %d, %v\n%s", path, got.status, err, got.stderr)
		}
	}
	if strings.ReplaceAll(fmt.Sprint(outputs[0]), name, "standard input") != fmt.Sprint(outputs[1]) {
		s.Errorf("%s is %+v, but through a pipe %+v", name, outputs[0], outputs[1])
	}
	return outputs[0]
}

func TestInfoDescribes(t *testing.T) {
	s := newTones(t)
	s.saveAs("stems/歌.wav", audio.Float32, audio.Slice(steadyTone(300, 0.1)[:1], 0, 5*8000))
	s.saveAs("master.wav", audio.Int24, steadyTone(200, 0.5))
	s.encodeAsTyped("--mix master.wav --seed 9 --samples-per-second 100 -o song.csiss stems")
	s.encodeAsTyped("--mix master.wav --seed 9 --samples-per-second 100 --embed -o song.flac stems")
	size := len(s.bytes("song.csiss"))
	for name, kind := range map[string]string{"master.wav": "audio", "song.csiss": "stream", "song.flac": "embedded"} {
		got := s.info(0, name)
		if got.Kind != kind || got.SampleRate != 8000 || got.Channels != 2 || got.Frames != 104000 || got.Seconds != toneSeconds {
			t.Errorf("%s: %+v", name, got)
		}
		if kind != "stream" && (got.Bits != 24 || math.Abs(got.Peak-0.5) > 1e-3) {
			t.Errorf("%s as audio: %+v", name, got)
		}
		if kind == "audio" {
			continue
		}
		if got.Method != "cs" || got.Seed != 9 || got.Bytes != size || math.Abs(got.Kbps-float64(size)*0.008/toneSeconds/3) > 1e-9 || len(got.Stems) != 4 {
			t.Fatalf("%s as a stream: %+v", name, got)
		}
		bass, voice, residual := got.Stems[0], got.Stems[2], got.Stems[3]
		if bass.Samples < 1300 || bass.Samples > 1306 || bass.SilentSeconds != 0 || !residual.Residual ||
			voice.Name != "歌" || voice.Channels != 1 || voice.Frames != 40000 || math.Abs(voice.SilentSeconds-7.94) > 0.07 {
			t.Errorf("%s: stems %+v", name, got.Stems)
		}
	}
	text := succeed(t, s.folder, "csiss", "info", "song.flac").stdout
	for _, phrase := range []string{"FLAC, 24-bit", "8000 Hz", "13.000 s", "method cs", fmt.Sprint(size, " bytes"), "歌", "residual"} {
		if !strings.Contains(text, phrase) {
			t.Errorf("no %q in:\n%s", phrase, text)
		}
	}
}

func TestInfoReportsDamage(t *testing.T) {
	s := newTones(t)
	s.encodeAsTyped("-o song.csiss stems")
	stream, wav := s.bytes("song.csiss"), s.bytes("stems/bass.wav")
	changed := func(at int, by byte) []byte {
		data := bytes.Clone(stream)
		data[at] ^= by
		return data
	}
	for says, data := range map[string][]byte{
		"from 4.3 s to 8.7 s":  changed(len(stream)/2, 4),
		"from 8.6 s to 13.0 s": stream[:len(stream)-1],
		"belong to no segment": append(bytes.Clone(stream), '\n'),
	} {
		s.put("spoilt", data)
		refuse(t, 1, s.folder, "csiss", "info", "spoilt").says(t, "spoilt: ", says)
		if got := s.info(1, "spoilt"); len(got.Errors) != 1 || !strings.Contains(got.Errors[0], says) || got.SampleRate != 8000 {
			t.Errorf("%s: %+v", says, got)
		}
	}
	for says, data := range map[string][]byte{
		"newer":                    changed(4, 2),
		"header":                   changed(12, 1),
		"empty":                    nil,
		"nor is it a csiss stream": []byte("these are lyrics, not audio"),
	} {
		s.put("unreadable", data)
		got := refuse(t, 1, s.folder, "csiss", "info", "--json", "unreadable")
		if got.says(t, "unreadable: ", says); got.stdout != "" {
			t.Errorf("%s: printed %s", says, got.stdout)
		}
	}
	s.put("cut.wav", wav[:len(wav)-4*1000])
	succeed(t, s.folder, "csiss", "info", "cut.wav").says(t, "cut.wav: truncated")
	if got := s.info(0, "cut.wav"); got.Frames != 103000 || len(got.Warnings) != 1 {
		t.Errorf("audio cut short: %+v", got)
	}
	refuse(t, 1, s.folder, "csiss", "info", "missing.csiss").says(t, "missing.csiss")
	refuse(t, 1, s.folder, "csiss", "info", "stems").says(t, "folder")
	refuse(t, 2, s.folder, "csiss", "info")
}
