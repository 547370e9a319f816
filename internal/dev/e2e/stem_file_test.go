package e2e

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// stemsOf returns the names and colours that Mixxx would show for a stem file.
func (s *fixture) stemsOf(name string) string {
	s.Helper()
	_, rest, _ := bytes.Cut(s.bytes(name), []byte("stem{"))
	var manifest struct {
		Version int
		Stems   []struct{ Name, Color string }
	}
	s.check(json.NewDecoder(bytes.NewReader(append([]byte("{"), rest...))).Decode(&manifest))
	return fmt.Sprint(manifest)
}

func TestStemFile(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	mix := s.addDemo(2)
	s.addStem("snare", fixtureRate, weighted(0.5, delayed(900, s.stems["drums"])))
	s.outside("ffmpeg", "-v", "error", "-f", "lavfi", "-i", "color=red:s=16x16", "-frames:v", "1", "cover.png")
	succeed(t, s.folder, "csiss", "pack", "--title", "Nuit étoilée", "--artist", "Us", "--cover", "cover.png", "stems", "-o", "song.flac")
	succeed(t, s.folder, "csiss-dec", "-o", "song.stem.mp4", "song.flac").says(t, "Drums = drums + snare", "Other = keys")

	// Mixxx wants five stereo tracks of one codec and rate. stempeg wants one length, and takes the titles from the handlers.
	probed := runIn(t, s.folder, exec.Command(testenv.Program(t, "ffprobe"), strings.Fields("-v error -of csv=p=0 -select_streams a -show_entries "+
		"stream=index,codec_name,sample_rate,channels,duration_ts:stream_tags=handler_name:stream_disposition=default:format_tags=title song.stem.mp4")...))
	frames := strings.Split(probed, ",")[4]
	var want string
	for i, name := range []string{"Master", "Drums", "Bass", "Other", "Vocals"} {
		want += fmt.Sprintf("%d,aac,44100,2,%s,%d,%s\n", i, frames, 1-min(i, 1), name)
	}
	if probed != want+"Nuit étoilée\n" || !bytes.Contains(s.bytes("song.stem.mp4"), s.bytes("cover.png")) {
		t.Errorf("the cover is missing, or ffprobe finds:\n%s", probed)
	}
	s.outside("ffmpeg", "-v", "error", "-i", "song.stem.mp4", "-map", "0:4", "-ar", "8000", "-c:a", "pcm_f32le", "vocals.wav")
	got := audio.Slice(s.samples("vocals.wav"), 0, len(mix[0]))
	if sdr := metrics.SDR(s.stems["vocals"], weighted(float32(peakOf(s.stems["vocals"])/peakOf(got)), got)); sdr < 18 {
		t.Errorf("the last track is the vocal to %.1f dB", sdr)
	}

	s.put("own.stem.mp4", []byte(strings.NewReplacer("#009E73", "#123456", `"Other"`, `"Synth"`).Replace(string(s.bytes("song.stem.mp4")))))
	for _, packed := range []string{"again.m4a", "again.opus"} {
		succeed(t, s.folder, "csiss", "pack", "own.stem.mp4", "-o", packed)
		succeed(t, s.folder, "csiss-dec", "--force", "-o", "back.stem.mp4", packed)
		if got := s.stemsOf("back.stem.mp4"); got != "{1 [{Drums #123456} {Bass #D55E00} {Synth #CC79A7} {Vocals #56B4E9}]}" {
			t.Errorf("through %s: %s", packed, got)
		}
	}
	succeed(t, s.folder, "csiss-dec", "--group", "band=drums|snare|bass|keys", "-o", "two.stem.mp4", "song.flac").says(t, "Bass = silence")
}

func TestGroupsAndArrays(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethods[0])
	s.addDemo(2)
	s.encode()
	s.decode("mix.wav")
	succeed(t, s.folder, "csiss-dec", decodeCall("mix.wav", "--group", "rhythm=dr*|bass", "-o", "joined")...).says(t, "rhythm = bass + drums")
	rhythm := addTo(s.samples("out/bass.wav"), 1, s.samples("out/drums.wav"))
	succeed(t, s.folder, "csiss-dec", decodeCall("mix.wav", "--group", "rhythm=dr*|bass", "--remix", "rhythm=solo", "-o", "solo.wav")...)
	if files, _ := os.ReadDir(s.path("joined")); min(metrics.SDR(rhythm, s.samples("joined/rhythm.wav")), metrics.SDR(rhythm, s.samples("solo.wav"))) < 100 ||
		slices.ContainsFunc(files, func(file os.DirEntry) bool { return file.Name() == "bass.wav" }) {
		t.Error("the group is not the sum of its stems, in their place")
	}
	for flags, cause := range map[string]string{
		"--group horns=sax": "no stem matches", "--group horns": "give a name", "--format npy -o a.wav": "does not fit", "--format wav -o a.npy": "does not fit",
		"--remix bass=mute -o a.npy": "choose one", "--depth 16 -o a.stem.mp4": "--depth is for", "--format ogg": "stem or npy",
	} {
		s.refuseDecode(2, "mix.wav", strings.Fields(flags)...).says(t, cause)
	}
}

func TestNumPyDataSet(t *testing.T) {
	testenv.Slow(t)
	t.Parallel()
	s := newFixture(t, codecMethod{})
	s.addDemo(3)
	succeed(t, s.folder, "csiss-enc", "--method", "coded", "--sdr", "40", "--embed", "-o", "set/a b.flac", "stems")
	const script = `
import numpy as np, soundfile
from dataset import Excerpts
true = np.stack([soundfile.read(f"stems/{name}.wav", always_2d=True)[0] for name in ("vocals", "bass")])
whole = soundfile.read("set/a b.flac", always_2d=True)[0]
songs, starts = Excerpts("set", ["vocals", "bass"], seconds=1.25, count=3), set()
for mixture, stems in songs:
    assert stems.dtype == np.float32 and stems.shape == (2, 10000, 2), stems.shape
    start = np.correlate(whole[:, 0], mixture[:, 0]).argmax()
    assert np.allclose(mixture, whole[start:start + 10000], atol=1e-4)
    assert np.square(stems - true[:, start:start + 10000]).sum() < 1e-3 * np.square(stems).sum()
    starts.add(start)
assert len(starts) == 3 and np.array_equal(songs[2][1], stems)
assert Excerpts("set", ["bass"], seconds=4)[0][1].shape == (1, 32000, 2)
`
	runIn(t, s.folder, exec.Command(testenv.Python(t), "-c", script), "PYTHONDONTWRITEBYTECODE=1",
		"PYTHONPATH="+filepath.Join(testenv.Root(t), "examples"), "PATH="+binFolder+string(os.PathListSeparator)+os.Getenv("PATH"))
}
