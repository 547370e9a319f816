package e2e

import (
	"bytes"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
)

const toneSeconds = 13

// newTones returns a fixture that holds stems/bass.wav and stems/keys.wav: 13 s of 16-bit stereo.
func newTones(t *testing.T) *fixture {
	s := newFixture(t, codecMethod{})
	s.saveAs("stems/bass.wav", audio.Int16, steadyTone(55, 0.4))
	s.saveAs("stems/keys.wav", audio.Int16, steadyTone(441, 0.3))
	return s
}

func steadyTone(hertz, peak float64) [][]float32 {
	samples := audio.NewBuffer(2, toneSeconds*8000)
	for c := range samples {
		for i := range samples[c] {
			samples[c][i] = float32(peak * math.Sin(2*math.Pi*hertz*float64(i)/8000+0.2*float64(c)))
		}
	}
	return samples
}

func (s *fixture) encodeAsTyped(call string) result {
	s.Helper()
	return succeed(s.T, s.folder, "csiss-enc", strings.Fields(call)...)
}

func TestEncodeRefusesBadInput(t *testing.T) {
	s := newTones(t)
	bass := s.bytes("stems/bass.wav")
	s.put("cut.wav", bass[:len(bass)/2])
	s.put("text.wav", []byte("these are lyrics, not audio"))
	s.put("nothing.wav", nil)
	s.put("covers/front.jpg", []byte("\xff\xd8\xff\xe0"))
	s.put("old.csiss", []byte("mine"))
	s.saveAs("empty.wav", audio.Int16, [][]float32{{}})
	s.saveAs("float.wav", audio.Float32, steadyTone(100, 0.1))
	floats := s.bytes("float.wav")
	copy(floats[len(floats)-8*1000:], "\x00\x00\x80\x7f")
	s.put("float.wav", floats)
	before := s.listing()
	for _, test := range []struct {
		status     int
		call, says string
	}{
		{1, "missing.wav", "missing.wav"},
		{1, "stems/bass.wav text.wav", "text.wav: not audio"},
		{1, "nothing.wav", "nothing.wav"},
		{1, "empty.wav", "no stem has any samples"},
		{1, "stems/bass.wav cut.wav", "cut.wav: truncated"},
		{1, "stems/bass.wav float.wav", "frame 103000"},
		{1, "--mix float.wav stems", "frame 103000"},
		{1, "--mix cut.wav stems", "cut.wav: truncated"},
		{1, "--mix empty.wav stems", "the mixture has no samples"},
		{1, "covers", "no stems"},
		{1, strings.Repeat("stems/bass.wav ", 65), "at most 64"},
		{1, "--rate 0.01 --write-mix new/mix.wav stems", "the least that would do"},
		{1, "--samples-per-second 16001 stems", "only 16000"},
		{1, "-o old.csiss stems", "--force"},
		{1, "--write-mix cut.wav stems", "--force"},
		{1, "--force --embed -o stems/bass.wav stems", "input"},
		{2, "", "name the stems"},
		{2, "stems cut.wav", "one folder"},
		{2, "- -", "only one input"},
		{2, "--mix cut.wav cut.wav", "name its stems"},
		{2, "--rate 0 stems", "--rate"},
		{2, "--rate NaN stems", "--rate"},
		{2, "--rate fast stems", "--rate"},
		{2, "--seed -1 stems", "--seed"},
		{2, "--threads -1 stems", "--threads"},
		{2, "--method zip stems", "--method"},
		{2, "--bits 0 stems", "--bits"},
		{2, "--samples-per-second 100 --rate 4 stems", "give one"},
		{2, "-o song.flac stems", "--embed"},
		{2, "--embed stems", ".flac"},
		{2, "--embed -o song.ogg stems", "cannot be written"},
		{2, "--embed --mix-rate 128 -o song.flac stems", "--mix-rate is for"},
		{2, "--mix cut.wav --master cut.wav stems", "not both"},
		{2, "--embed --depth float -o song.flac stems", "floats"},
		{2, "--embed --format flac -o song.wav stems", "does not fit"},
		{2, "--depth 16 stems", "--write-mix"},
		{2, "-o - --write-mix - stems", "both name"},
	} {
		args := append([]string{"-o", "new/song.csiss"}, strings.Fields(test.call)...)
		refuse(t, test.status, s.folder, "csiss-enc", args...).says(t, test.says)
		if after := s.listing(); !slices.Equal(after, before) {
			t.Fatalf("%s: left %v", test.call, after)
		}
	}
	refuse(t, 2, s.folder, "csiss-enc", "stems").says(t, "-o")
	if string(s.bytes("old.csiss")) != "mine" || !bytes.Equal(s.bytes("stems/bass.wav"), bass) {
		t.Error("a file was harmed")
	}
}

func TestEncodeGivesOneStreamByEveryRoute(t *testing.T) {
	s := newTones(t)
	got := s.encodeAsTyped("--rate 3 -o song.csiss --write-mix mix.wav stems")
	want := s.bytes("song.csiss")
	if size := float64(len(want)) / (3000 / 8 * toneSeconds * 2); size < 0.97 || size > 1.01 {
		t.Errorf("%d bytes", len(want))
	}
	if !strings.HasPrefix(got.stdout, "song.csiss: 2 stems, 13.0 s, cs, ") || strings.Count(got.stdout, "\n") != 1 || got.stderr != "" {
		t.Errorf("printed %q and %q", got.stdout, got.stderr)
	}
	for _, call := range []string{"--threads 1 stems", "stems/bass.wav stems/keys.wav", "--mix mix.wav stems", "--mix mix.wav stems/bass.wav mix.wav stems/keys.wav"} {
		if got := s.encodeAsTyped("--rate 3 -o - " + call); got.stdout != string(want) {
			t.Errorf("%s gives another stream: %s", call, got.stderr)
		}
	}
	piped := finish(t, command(t, s.folder, "csiss-enc", "--rate", "3", "-o", "-", "--mix", "-", "stems"), bytes.NewReader(s.bytes("mix.wav")))
	if piped.stdout != string(want) {
		t.Errorf("a piped mixture gives another stream: %s", piped.stderr)
	}
	if s.encodeAsTyped("--rate 3 --seed 1 --force -o song.csiss stems"); bytes.Equal(s.bytes("song.csiss"), want) {
		t.Error("--seed and --force changed nothing")
	}
}

func TestEncodeWarnsOfDoubtfulStems(t *testing.T) {
	s := newTones(t)
	s.encodeAsTyped("--embed -o song.wav --write-mix Mix.wav stems")
	s.encodeAsTyped("-o - stems/bass.wav song.wav Mix.wav").says(t, "song.wav: skipped, since it is a song that was packed earlier", "pass it with --mix")
	s.encodeAsTyped("-o - stems/bass.wav stems/bass.wav").says(t, `named "bass 2"`)
}

func TestEncodeNeverClipsTheMixture(t *testing.T) {
	s := newTones(t)
	for _, test := range []struct {
		loud       bool
		call, file string
		bits       int
		says       string
	}{
		{false, "-o - --write-mix", "mix.wav", 32, ""},
		{false, "-o - --write-mix", "mix.flac", 16, ""},
		{false, "--embed -o", "song.wav", 16, ""},
		{false, "--depth 24 --format flac --embed -o", "song", 24, ""},
		{true, "-o - --write-mix", "mix.wav", 32, "may clip"},
		{true, "--embed -o", "song.flac", 24, "turned down"},
		{true, "--depth 16 --embed -o", "song.wav", 16, "turned down"},
	} {
		if test.loud {
			s.saveAs("stems/keys.wav", audio.Int16, steadyTone(441, 0.9))
		}
		s.encodeAsTyped("--force stems "+test.call+" "+test.file).says(t, test.says)
		bass, _ := s.load("stems/bass.wav")
		keys, _ := s.load("stems/keys.wav")
		mixture, info := s.load(test.file)
		gain, tolerance := 1.0, 0.0
		if test.says == "turned down" {
			peak := 0.0
			for c := range bass {
				for i := range bass[c] {
					peak = max(peak, math.Abs(float64(bass[c][i]+keys[c][i])))
				}
			}
			gain, tolerance = 1/peak, 5.0/32768 // for the dither, the room left for it, and rounding
		}
		for i, sample := range mixture[1] {
			if want := gain * float64(bass[1][i]+keys[1][i]); math.Abs(float64(sample)-want) > tolerance {
				t.Fatalf("%+v: sample %d is %g, want %g", test, i, sample, want)
			}
		}
		if info.Bits != test.bits || info.Frames != toneSeconds*8000 {
			t.Errorf("%+v: got %+v", test, info)
		}
	}
}
