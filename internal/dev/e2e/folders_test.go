package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

func (s *fixture) csiss(call string) result {
	s.Helper()
	return succeed(s.T, s.folder, "csiss", strings.Fields(call)...)
}

// packed returns the files' roles and the stems' names that csiss pack --json prints.
func (s *fixture) packed(call string) (roles, stems string) {
	s.Helper()
	var report struct {
		Files []struct{ Path, Role, Reason string }
		Stems []struct{ Name string }
	}
	s.check(json.Unmarshal([]byte(s.csiss("pack --json --force "+call).stdout), &report))
	for _, file := range report.Files {
		roles += " " + file.Role
	}
	for _, stem := range report.Stems {
		stems += " " + stem.Name
	}
	return strings.TrimSpace(roles), strings.TrimSpace(stems)
}

func TestPackAccountsForEveryFile(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	mix := s.addDemo(3)
	s.save("stems/preview.wav", fixtureRate, audio.Slice(mix, 0, fixtureRate))
	s.put("stems/notes.txt", []byte("in A minor"))
	before := s.listing()
	if table := s.csiss("pack --dry-run stems").stdout; strings.Count(table, "\n") != 7 || !strings.Contains(table, "it is not audio") {
		t.Error(table)
	}
	s.holdsOnly(before)
	for _, want := range []string{"stem stem stem ignored excerpt stem", "stem stem stem ignored excerpt pack stem"} {
		if roles, stems := s.packed("stems -o stems/song.flac --group band=bass|dr*|keys"); roles != want || stems != "band vocals" {
			t.Errorf("%s: %s", roles, stems)
		}
	}
	s.save("stems/Master.wav", fixtureRate, audio.Slice(mix, 0, 3*fixtureRate/2))
	before = s.listing()
	refuse(t, 1, s.folder, "csiss", "pack", "stems", "-o", "cut.flac").says(t, "--master", "--skip", "excerpt?", "notes.txt")
	refuse(t, 1, s.folder, "csiss", "pack", "stems", "-o", "cut.flac", "--skip", "Master.wav", "--group", "brass=horn").says(t, "no stem matches")
	refuse(t, 2, s.folder, "csiss", "pack", "stems", "-o", "song.webm").says(t, "cannot be written")
	s.holdsOnly(before)
}

func TestASongOfTwoPartsHasBothNames(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	mix := s.addDemo(5)
	backing := addTo(weighted(1, mix), -1, s.stems["vocals"])
	s.save("pair/Night.wav", fixtureRate, mix)
	s.save("pair/Night (Karaoke).wav", fixtureRate, backing)
	if _, stems := s.packed("pair -o song.flac"); stems != "Night (Karaoke) vocals" {
		t.Error(stems)
	}
	if sdr := s.karaokeSDR("song.flac", backing); sdr < 20 {
		t.Errorf("the karaoke has %.1f dB", sdr)
	}
}

func TestEvalReadsTheFolderThatPackRead(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	s.addMaster()
	s.save("stems/Night.wav", fixtureRate, delayed(1234, s.samples("raw.wav")))
	s.put("stems/Rhythm/drums.wav", s.bytes("stems/drums.wav"))
	s.check(os.Remove(s.path("stems/drums.wav")))
	s.csiss("pack stems -o song.flac")
	succeed(t, s.folder, "csiss-dec", "-o", "out", "song.flac")
	if got := evalJSON(t, s.folder, "stems", "out"); len(got.Stems) != 4 || got.SDR < 15 {
		t.Errorf("%+v", got)
	}
}

func TestPackKeepsTheStemsOfAPackedSongAndOfTracks(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	mix := s.addDemo(3)
	s.save("mix.wav", fixtureRate, mix)
	backing := addTo(weighted(1, mix), -1, s.stems["vocals"])
	s.csiss("pack stems --rate 24 -o first.flac")
	want := s.karaokeSDR("first.flac", backing)
	if _, stems := s.packed("first.flac -o second.wav"); stems != "bass drums keys vocals" || s.karaokeSDR("second.wav", backing) < want-0.01 {
		t.Errorf("%s: the karaoke had %.1f dB, and has %.1f", stems, want, s.karaokeSDR("second.wav", backing))
	}
	if _, stems := s.packed("first.flac --group band=bass|drums|keys -o third.flac"); stems != "band vocals" || s.karaokeSDR("third.flac", backing) < 20 {
		t.Errorf("%s: the karaoke has %.1f dB", stems, s.karaokeSDR("third.flac", backing))
	}

	s.save("backing.wav", fixtureRate, backing)
	for name, codec := range map[string]string{"a.mka": "flac", "b.mp4": "alac", "c.ogg": "flac"} {
		s.put(name+"/.keep", nil)
		s.outside("ffmpeg", strings.Fields("-v error -i backing.wav -i mix.wav -i stems/vocals.wav -map 0 -map 1 -map 2 -c:a "+codec+
			" -metadata:s:a:0 title=band -metadata:s:a:1 title=Mix -metadata:s:a:2 title=Gesang "+name+"/"+name)...)
		if roles, stems := s.packed(name + " -o song.flac"); roles != "ignored stem master stem" || stems != "band Gesang" {
			t.Errorf("%s: %s: %s", name, roles, stems)
		}
	}
}

func TestAPackedSongOpensWhateverItsCodecDrops(t *testing.T) {
	testenv.Slow(t)
	testenv.Program(t, "ffmpeg")
	t.Parallel()
	const rate = 48000
	s, random := newFixture(t, codecMethod{}), rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"noise/rain", "noise/shaker", "offset/hum", "offset/tail"} {
		samples := audio.NewBuffer(1, 3*rate)
		for i := range samples[0] {
			if samples[0][i] = 0.05 * float32(random.NormFloat64()); name[0] == 'o' {
				samples[0][i] = 0.02 + 0.1*float32(max(0, 1-i/rate)*(i%(200+len(name))))/200
			}
		}
		s.save(name+".wav", rate, samples)
	}
	for _, call := range []string{"noise --mix-rate 24", "offset"} {
		s.csiss("pack --force -o song.opus " + call)
		if got := succeed(t, s.folder, "csiss-dec", "--force", "-o", "out", "song.opus"); strings.Contains(got.stderr, "warning") {
			t.Errorf("%s: %s", call, got.stderr)
		}
		s.csiss("pack --force -o song.flac song.opus")
	}
}

func TestPackEachGoesOnAndSkipsWhatIsUpToDate(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	s.addDemo(2)
	for _, song := range []string{"Ave", "Gloria"} {
		for part, stem := range map[string]string{"Bass": "bass", "Alto": "keys", "Soprano": "vocals"} {
			s.save("songs/"+song+"/"+part+".wav", fixtureRate, s.stems[stem])
		}
	}
	s.put("songs/Credo/Alto.wav", []byte("no audio"))
	s.put("songs/cover.jpg", nil)
	each := func(status, packed, upToDate, failed int, flags string) {
		t.Helper()
		call := "pack --each --format flac -o album songs/Ave songs/Credo songs/Gloria/ songs/cover.jpg " + flags
		got := finish(t, command(t, s.folder, "csiss", strings.Fields(call)...), nil)
		if got.status != status || !strings.HasSuffix(got.stdout, fmt.Sprintf("%d packed, %d up to date, %d failed\n", packed, upToDate, failed)) {
			t.Fatalf("%+v", got)
		}
	}
	each(1, 2, 0, 1, "")
	if info := s.csiss("info album/Ave.flac").stdout; !slices.IsSorted([]int{0, strings.Index(info, "Soprano"), strings.Index(info, "Alto"), strings.Index(info, "Bass")}) {
		t.Error(info)
	}
	s.save("songs/Credo/Alto.wav", fixtureRate, s.stems["keys"])
	each(0, 1, 2, 0, "")
	s.check(os.Remove(s.path("songs/Gloria/Bass.wav")))
	each(0, 1, 2, 0, "")
	if sdr := metrics.SDR(addTo(weighted(1, s.stems["keys"]), 1, s.stems["vocals"]), s.samples("album/Gloria.flac")); sdr < 60 {
		t.Errorf("the song is %.1f dB from its stems", sdr)
	}
	// A file that is no longer as it was written is the user's.
	s.put("album/Ave.flac", []byte("mine"))
	each(1, 2, 0, 1, "--rate 8")
	if !bytes.Equal(s.bytes("album/Ave.flac"), []byte("mine")) {
		t.Error("a file of the user's was replaced")
	}
	each(0, 1, 2, 0, "--rate 8 --force")
	refuse(t, 2, s.folder, "csiss", "pack", "--each", "-o", "album", "songs/Ave").says(t, "--format")
}
