package e2e

import (
	"bytes"
	"fmt"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

func TestEmbeddedStreamNeedsNothingElse(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(1)
		for _, name := range []string{"one.wav", "one.flac"} {
			succeed(s.T, s.folder, "csiss-enc", "--method", s.name, "--embed", "-o", name, "stems")
			s.outside("ffmpeg", "-v", "error", "-xerror", "-i", name, "-f", "null", "-")
			if name == "one.flac" {
				s.outside("metaflac", "--set-tag=TITLE="+strings.Repeat("long ", 5000), name)
				s.outside("flac", "-t", "-w", name)
			}
			succeed(s.T, s.folder, "csiss-dec", "--preset", "fast", "--force", "-o", "out", name)
			s.reaches(s.floor)
			s.sumsTo(s.samples(name))

			piped := finish(s.T, command(s.T, s.folder, "csiss-dec", "--preset", "fast", "-o", name+" piped", "-"), bytes.NewReader(s.bytes(name)))
			if piped.status != 0 || !bytes.Equal(s.bytes(name+" piped/bass.wav"), s.bytes("out/bass.wav")) {
				s.Errorf("%s decodes differently from a pipe: %s", name, piped.stderr)
			}
		}
	})
}

func TestRemixRangeAndFormats(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(1)
		s.encode()
		s.decode("mix.wav", "-o", "whole")
		stem := func(name string) [][]float32 { return s.samples("whole/" + name + ".wav") }

		for gains, want := range map[string][][]float32{
			"vocals=mute,drums=+6.0206":    addTo(addTo(stem("bass"), 1, stem("keys")), 2, stem("drums")),
			"bass=solo,keys=solo,KEYS=-20": addTo(stem("bass"), 0.1, stem("keys")),
		} {
			s.decode("mix.wav", "--remix", gains, "-o", "remix.wav")
			if sdr := metrics.SDR(want, s.samples("remix.wav")); sdr < 100 {
				s.Errorf("%s is the sum of its stems only to %.0f dB", gains, sdr)
			}
		}

		s.decode("mix.wav", "--from", "0.25", "--to", "0:00.7", "--threads", "1")
		if !reflect.DeepEqual(s.samples("out/keys.wav"), audio.Slice(stem("keys"), 2000, 5600)) {
			s.Error("the range differs from that part of the whole")
		}

		for _, c := range []struct {
			flags, file string
			container   audio.Container
			bits        int
		}{
			{"--depth 16", "out/keys.wav", audio.WAV, 16},
			{"--format flac", "out/keys.flac", audio.FLAC, 24},
			{"--remix keys=solo --depth 16 -o out/solo.flac", "out/solo.flac", audio.FLAC, 16},
		} {
			s.decode("mix.wav", strings.Fields(c.flags)...)
			got, info := s.load(c.file)
			if sdr := metrics.SDR(stem("keys"), got); sdr < 60 || info.Container != c.container || info.Bits != c.bits {
				s.Errorf("%s gave %+v, at %.0f dB", c.flags, info, sdr)
			}
		}
		s.decode("mix.wav", "--remix", "bass=solo,bass=+30", "-o", "loud.flac").says(s.T, "loud.flac", "turned down")
		loud, bass := s.samples("loud.flac"), stem("bass")
		peak := max(kernel.MaxAbs(bass[0]), kernel.MaxAbs(bass[1]))
		if sdr := metrics.SDR(weighted(1/peak, bass), loud); sdr < 100 {
			s.Errorf("a remix that was too loud is the stem at full scale only to %.0f dB", sdr)
		}
	})
}

func TestSeveralSongsInOneCall(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	mix := s.addDemo(1)
	succeed(t, s.folder, "csiss-enc", "--embed", "-o", "one.flac", "stems")
	// The second song's sum passes full scale, so it is turned down in its file.
	for name, stem := range s.stems {
		s.addStem(name, fixtureRate, weighted(3/kernel.MaxAbs(mix[0]), stem))
	}
	succeed(t, s.folder, "csiss-enc", "--embed", "-o", "hot.flac", "stems").says(t, "turned down")

	got := refuse(t, 1, s.folder, "csiss-dec", "--decoder", "linear", "--remix", "VOC=0", "--format", "flac", "-o", "mixes", "one.flac", "absent.flac", "hot.flac")
	got.says(t, "absent.flac", "1 of the 3 songs")
	for _, name := range []string{"one.flac", "hot.flac"} {
		if sdr := metrics.SDR(s.samples(name), s.samples("mixes/"+name)); sdr < 110 {
			t.Errorf("a remix that changes nothing is %s only to %.0f dB", name, sdr)
		}
	}
	succeed(t, s.folder, "csiss-dec", "--decoder", "linear", "-o", "parts", "one.flac", "hot.flac")
	s.load("parts/one/bass.wav")
	s.load("parts/hot/vocals.wav")
	refuse(t, 2, s.folder, "csiss-dec", "--remix", "bass=0", "-o", "a.wav", "one.flac", "hot.flac").says(t, "folder")
}

func TestLossyRemixCarriesTheSongsTags(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	mix := s.addDemo(1)
	succeed(t, s.folder, "csiss-enc", "--embed", "-o", "song.flac", "stems")
	s.outside("metaflac", "--set-tag=TITLE=Nuit, <b>é", "song.flac")
	for _, name := range []string{"mix.mp3", "mix.m4a", "mix.opus"} {
		succeed(t, s.folder, "csiss-dec", "--decoder", "linear", "--remix", "bass=0", "--bit-rate", "64", "-o", name, "song.flac")
		s.outside("ffmpeg", "-v", "error", "-i", name, "-ar", fmt.Sprint(fixtureRate), "-c:a", "pcm_f32le", name+".wav")
		if sdr := metrics.SDR(mix, audio.Slice(s.samples(name+".wav"), 0, len(mix[0]))); sdr < 12 {
			t.Errorf("%s is the song only to %.1f dB", name, sdr)
		}
		probe := exec.CommandContext(t.Context(), testenv.Program(t, "ffprobe"), "-v", "error", "-show_entries", "format_tags:stream_tags", name)
		if tags := runIn(t, s.folder, probe); !strings.Contains(tags, "=Nuit, <b>é") {
			t.Errorf("%s has the tags\n%s", name, tags)
		}
	}
	succeed(t, s.folder, "csiss-dec", "--decoder", "linear", "--format", "opus", "-o", "out", "song.flac")
	s.load("out/bass.opus")

	// ffmpeg keeps the tags and drops the block.
	s.outside("ffmpeg", "-v", "error", "-i", "song.flac", "-c", "copy", "copy.flac")
	refuse(t, 1, s.folder, "csiss-dec", "-o", "none", "copy.flac").says(t, "copy.flac", "ffmpeg")
}

func TestVerbsThatAreNoCommandsPointToTheRightOnes(t *testing.T) {
	refuse(t, 2, t.TempDir(), "csiss", "encode", "--rate", "8", "stems").says(t, "csiss pack", "csiss-enc")
	refuse(t, 2, t.TempDir(), "csiss", "decode", "-o", "out", "song.csiss").says(t, "csiss-dec")
}

func TestDecodeThroughPipes(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(1)
		s.encode()
		s.decode("mix.wav", "--remix", "vocals=mute", "-o", "file.wav")
		for piped, args := range map[string][]string{"song.csiss": {"--mix", "mix.wav", "-"}, "mix.wav": {"--mix", "-", "song.csiss"}} {
			args = append(args, "--preset", "fast", "--remix", "vocals=mute", "-o", "-")
			got := finish(s.T, command(s.T, s.folder, "csiss-dec", args...), bytes.NewReader(s.bytes(piped)))
			if got.status != 0 || got.stdout != string(s.bytes("file.wav")) {
				s.Errorf("with %s piped in: status %d, %d bytes\n%s", piped, got.status, len(got.stdout), got.stderr)
			}
		}
	})
}

func TestDecodeRefusesWrongCalls(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addDemo(1)
	s.encode()
	for flags, phrase := range map[string]string{
		"--remix vox=mute":                         `"bass", "drums", "keys", "vocals"`,
		"--remix bass=mute -o a.ogg":               "cannot be written",
		"--remix bass=mute -o a.wav --format flac": "does not fit",
		"--remix=":                    "needs gains",
		"--decoder magic":             "ntf",
		"--preset quick":              "fast, default or best",
		"--threads -1":                "--threads",
		"--from 5":                    "lasts 1.00 s",
		"--from 0.5 --to 0.2":         "later than",
		"--to 0":                      "later than",
		"--format flac --depth float": "no floats",
		"--format ogg":                "wav, flac, mp3, m4a, opus, stem or npy",
		"--bit-rate 96":               "MP3",
		"--depth 8":                   "16, 24 or float",
		"-o stems.wav":                "folder",
		"-o -":                        "--remix",
		"--mix=":                      "--mix",
		"second.csiss":                "one stream",
	} {
		s.refuseDecode(2, "mix.wav", strings.Fields(flags)...).says(t, phrase)
	}
	s.refuseDecode(1, "absent.wav").says(t, "absent.wav")
	s.put("text.csiss", []byte("no stream at all"))
	s.put("empty.csiss", nil)
	for name, phrase := range map[string]string{
		"absent.csiss": "", "stems": "", "text.csiss": "not a csiss stream", "empty.csiss": "empty", "mix.wav": "no stream embedded",
	} {
		refuse(t, 1, s.folder, "csiss-dec", "--mix", "mix.wav", "-o", "out", name).says(t, name, phrase)
	}
	if list := succeed(t, s.folder, "csiss-dec", "--list-decoders").stdout; !strings.HasPrefix(list, "ntf") || !strings.Contains(list, "linear") {
		t.Errorf("the decoders are listed as\n%s", list)
	}
}

func TestDecodeKeepsExistingFiles(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addDemo(1)
	s.encode()
	s.put("kept/keys.wav", []byte("mine"))
	before, mix := s.listing(), s.bytes("mix.wav")
	refuse(t, 1, s.folder, "csiss-dec", "--mix", "mix.wav", "-o", "kept", "song.csiss").says(t, "keys.wav", "--force")
	s.refuseDecode(1, "mix.wav", "--remix", "bass=mute", "-o", "mix.wav").says(t, "also an input")
	s.holdsOnly(before)
	if string(s.bytes("kept/keys.wav")) != "mine" || !bytes.Equal(s.bytes("mix.wav"), mix) {
		t.Error("a refused decode changed a file")
	}
	s.decode("mix.wav", "-o", "kept")
	s.load("kept/keys.wav")
}

func TestDemo(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	report := succeed(t, s.folder, "csiss", "demo").stdout
	for _, name := range []string{"bass", "drums", "keys", "vocals"} {
		sdr := metrics.SDR(s.samples("csiss-demo/stems/"+name+".wav"), s.samples("csiss-demo/decoded/"+name+".wav"))
		if _, rest, _ := strings.Cut(report, "\n"+name); sdr < s.floor || !strings.Contains(strings.Split(rest, "\n")[0], fmt.Sprintf("%.1f dB", sdr)) {
			t.Errorf("%s has %.1f dB, and the report is\n%s", name, sdr, report)
		}
	}
	succeed(t, s.folder, "csiss-dec", "--decoder", "linear", "--mix", "csiss-demo/mix.wav", "-o", "again", "csiss-demo/song.csiss")
	if !strings.HasSuffix(report, "csiss play "+filepath.Join("csiss-demo", "song.flac")+"\n") {
		t.Errorf("the report does not end by offering the player:\n%s", report)
	}
	succeed(t, s.folder, "csiss-dec", "--to", "1", "-o", "packed", "csiss-demo/song.flac")
	refuse(t, 1, s.folder, "csiss", "demo").says(t, "--force")
}
