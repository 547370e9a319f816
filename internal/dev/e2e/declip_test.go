package e2e

import (
	"bytes"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// newClipFixture returns a folder with clean.wav, and clipped.wav: the same in 16
// bits after a gain that drove it past full scale. loud is what that should hold.
func newClipFixture(t *testing.T) (s *fixture, loud, clipped [][]float32) {
	s, loud = newFixture(t, codecMethod{}), demo.Mix(demo.Song(1, fixtureRate))
	s.saveAs("clean.wav", audio.Int16, loud)
	loud = weighted(2, loud)
	s.saveAs("clipped.wav", audio.Int16, loud)
	clipped, _ = s.load("clipped.wav")
	for c, channel := range clipped {
		for i, x := range channel {
			if -1 < x && x < 32767.0/32768 {
				loud[c][i] = x
			}
		}
	}
	return s, loud, clipped
}

func (s *fixture) declip(call string) (result, [][]float32) {
	s.Helper()
	got := succeed(s.T, s.folder, "csiss", strings.Fields("declip --force -o out.wav "+call)...)
	samples, _ := s.load("out.wav")
	return got, samples
}

// keptAndRaised checks that samples which clipping spared are exact, and the others no nearer to zero.
func keptAndRaised(t *testing.T, clean, clipped, restored [][]float32) {
	t.Helper()
	for c, channel := range clipped {
		for i, x := range channel {
			if got := restored[c][i]; got != x && (x == clean[c][i] || !(got/x > 1)) {
				t.Fatalf("channel %d at %d: %g became %g", c, i, x, got)
			}
		}
	}
}

func TestDeclipFindsAndMendsFullScaleClipping(t *testing.T) {
	s, loud, clipped := newClipFixture(t)
	said, restored := s.declip("clipped.wav")
	said.says(t, "channel 1", "channel 2", "clipped at +1 ", "and -1 ", "peaks reach +")
	keptAndRaised(t, loud, clipped, restored)
	if gain := clipper.Gain(loud, clipped, restored); !(gain > 6) {
		t.Errorf("gains %.1f dB", gain)
	}

	piped := finish(t, command(t, s.folder, "csiss", "declip", "--threads", "3", "-", "-o", "-"), bytes.NewReader(s.bytes("clipped.wav")))
	if piped.stdout != string(s.bytes("out.wav")) {
		t.Errorf("a pipe and three threads give another file: %s", piped.stderr)
	}

	for output, flags := range map[string]string{"16.wav": "--depth 16", "24.flac": ""} {
		succeed(t, s.folder, "csiss", strings.Fields("declip clipped.wav -o "+output+" "+flags)...).says(t, "turned down by")
		quieter, _ := s.load(output)
		gain := float32(clipper.Peak(quieter) / clipper.Peak(restored))
		for c, channel := range weighted(gain, restored) {
			if kernel.Sub(channel, channel, quieter[c]); kernel.MaxAbs(channel) > 2.0/32768 {
				t.Errorf("%s is not the float result, turned down", output)
			}
		}
	}
}

func TestDeclipFindsUnevenLevelsUnderDither(t *testing.T) {
	s, clean := newFixture(t, codecMethod{}), demo.Mix(demo.Song(1, fixtureRate))
	damaged, random := weighted(1, clean), rand.New(rand.NewPCG(5, 6))
	for c, levels := range [][2]float32{{-0.25, 0.4}, {-1, 0.3}} {
		for i, x := range clean[c] {
			damaged[c][i] = min(max(x, levels[0]), levels[1]) + (random.Float32()-random.Float32())/32768
		}
	}
	s.saveAs("in.wav", audio.Int16, damaged)
	said, restored := s.declip("in.wav")
	said.says(t, "+0.4 (", "and -0.25 (", "+0.3 (", "within")
	if strings.Count(said.stderr, "and -") != 1 {
		t.Errorf("the second channel is clipped above only: %s", said.stderr)
	}
	if gain := clipper.Gain(clean, damaged, restored); !(gain > 6) {
		t.Errorf("gains %.1f dB", gain)
	}
}

func TestDeclipLeavesACleanFileUnchanged(t *testing.T) {
	s, _, _ := newClipFixture(t)
	for _, flags := range []string{"", "--threshold 0.95"} {
		said, _ := s.declip("clean.wav " + flags)
		said.says(t, "clean.wav", "unchanged")
		if !bytes.Equal(s.bytes("out.wav"), s.bytes("clean.wav")) {
			t.Errorf("with %q, the file changed", flags)
		}
	}
}

func TestDeclipThresholdOverridesDetection(t *testing.T) {
	s, _, _ := newClipFixture(t)
	clean, _ := s.load("clean.wav")
	for flag, levels := range map[string][2]float64{"0.5": {0.5, -0.5}, "-6dB": {0.501, -0.501}, "0.4,-0.6": {0.4, -0.6}} {
		_, restored := s.declip("--preset fast clean.wav --threshold " + flag)
		var above, below bool
		for i, x := range clean[0] {
			if restored[0][i] == x {
				continue
			}
			if above, below = above || x > 0, below || x < 0; float64(x) < levels[0]-1e-4 && float64(x) > levels[1]+1e-4 {
				t.Fatalf("--threshold %s changed a sample of %g", flag, x)
			}
		}
		if !above || !below {
			t.Errorf("--threshold %s: changes above %v, below %v", flag, above, below)
		}
	}
}

func TestDeclipFlagsReachTheModel(t *testing.T) {
	s, loud, clipped := newClipFixture(t)
	succeed(t, s.folder, "csiss", "dictionary", "--spectra", "8", "clean.wav", "-o", "song.dict")
	var results [][][]float32
	for _, flags := range []string{
		"", "--preset fast", "--dictionary song.dict", "--constraint signal", "--constraint ignored", "--constraint unconstrained",
	} {
		_, restored := s.declip("clipped.wav " + flags)
		if gain := clipper.Gain(loud, clipped, restored); !(gain > 3) || math.IsInf(gain, 0) {
			t.Errorf("%q gains %.1f dB", flags, gain)
		}
		if slices.ContainsFunc(results, func(other [][]float32) bool { return reflect.DeepEqual(other, restored) }) {
			t.Errorf("%q gives what other flags gave", flags)
		}
		results = append(results, restored)
	}
}

func TestDeclipRefuses(t *testing.T) {
	s, _, _ := newClipFixture(t)
	s.put("notes.txt", []byte("neither audio nor a dictionary"))
	s.saveAs("silence.wav", audio.Int16, audio.NewBuffer(1, fixtureRate))
	before, input := s.listing(), s.bytes("clipped.wav")
	for _, c := range []struct {
		status       int
		call, phrase string
	}{
		{2, "declip clipped.wav", "-o"},
		{2, "declip clipped.wav -o out.wav --preset slow", "fast, default, best or paper"},
		{2, "declip clipped.wav -o out.wav --constraint hard", "covariance"},
		{2, "declip clipped.wav -o out.wav --threshold -3", "-3dB"},
		{2, "declip clipped.wav -o out.wav --threshold NaN", "not a level"},
		{2, "declip clipped.wav -o out.wav --threshold 0,9", "not a level"},
		{2, "declip clipped.wav -o out.wav --preset fast --constraint signal", "learns no model"},
		{2, "declip clipped.wav -o out.flac --depth float", "no floats"},
		{1, "declip absent.wav -o out.wav", "absent.wav"},
		{1, "declip notes.txt -o out.wav", "notes.txt"},
		{1, "declip clipped.wav -o out.wav --dictionary notes.txt", "notes.txt"},
		{1, "declip clipped.wav -o clean.wav", "--force"},
		{1, "declip clipped.wav -o clipped.wav --force", "clipped.wav"},
		{2, "dictionary clean.wav -o out.dict --spectra 0", "--spectra"},
		{1, "dictionary silence.wav -o out.dict", "silence.wav"},
	} {
		refuse(t, c.status, s.folder, "csiss", strings.Fields(c.call)...).says(t, c.phrase)
	}
	if !slices.Equal(s.listing(), before) || !bytes.Equal(s.bytes("clipped.wav"), input) {
		t.Errorf("the folder changed: %q", s.listing())
	}
}
