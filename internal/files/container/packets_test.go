package container

import (
	"bytes"
	"encoding/binary"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// packetCodings are ffmpeg's flags, by the name of the file.
var packetCodings = map[string]string{
	"24 bits.flac":      "-sample_fmt s32",
	"variable.mp3":      "-q:a 5",
	"narrow.mp3":        "-ar 22050 -b:a 32k",
	"aac.m4a":           "-aac_pns 0",
	"music.opus":        "-b:a 128k",
	"long packets.opus": "-b:a 250k -frame_duration 60",
}

// encodeChirp has ffmpeg write a mono chirp, in which a shift of one frame shows.
func encodeChirp(t testing.TB, name, seconds string) (path string, file []byte) {
	path = filepath.Join(t.TempDir(), name)
	args := strings.Fields("-v error -f lavfi -i aevalsrc=0.5*sin(2000*t*(1+t)):s=48000:d=" + seconds + " " + packetCodings[name])
	if out, err := exec.Command(testenv.Program(t, "ffmpeg"), append(args, path)...).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return path, file
}

func decodeByFFmpeg(t *testing.T, path string, stdin []byte) []float32 {
	cmd := exec.Command("ffmpeg", "-v", "error", "-i", path, "-f", "f32le", "-")
	cmd.Stdin = bytes.NewReader(stdin)
	out, err := cmd.Output()
	if err != nil {
		t.Fatal(err)
	}
	samples := make([]float32, len(out)/4)
	binary.Decode(out, le, samples)
	return samples
}

func TestExcerptsDecodeAsTheWholeFileDoes(t *testing.T) {
	testenv.Slow(t)
	for name := range packetCodings {
		t.Run(name, func(t *testing.T) {
			path, file := encodeChirp(t, name, "2")
			packets, err := IndexPackets(literal(file))
			if err != nil {
				t.Fatal(err)
			}
			// An edit list that counts in milliseconds does not give the length.
			if extra := packets.Frames - 2*int64(packets.SampleRate); packets.Channels != 1 || extra < 0 || extra > 0 && name != "aac.m4a" {
				t.Fatalf("%d channels of %d frames at %d Hz", packets.Channels, packets.Frames, packets.SampleRate)
			}
			whole := decodeByFFmpeg(t, path, nil)
			start, end := packets.Frames*2/3, packets.Frames*3/4
			excerpt := packets.Excerpt(start, end)
			got := decodeByFFmpeg(t, "-", excerpt.File)
			if len(excerpt.File) > len(file)/2 || int64(len(got)) < excerpt.Fewest {
				t.Errorf("the excerpt has %d frames, in %d bytes of the file's %d", len(got), len(excerpt.File), len(file))
			}
			for frame := start; frame < end; frame++ {
				if sample := got[int64(len(got))-excerpt.End+frame]; math.Abs(float64(sample-whole[frame])) > 1e-3 {
					t.Fatalf("frame %d is %g, and %g in the whole file", frame, sample, whole[frame])
				}
			}

			if cut, err := IndexPackets(literal(file[:len(file)*3/4])); err == nil && cut.Frames >= packets.Frames {
				t.Errorf("a cut file has %d frames of %d", cut.Frames, packets.Frames)
			}
		})
	}
}

func FuzzIndexPackets(f *testing.F) {
	for _, name := range []string{"a.flac", "a.mp3", "a.m4a", "a.opus"} {
		_, file := encodeChirp(f, name, "0.1")
		f.Add(file)
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		packets, err := IndexPackets(literal(file))
		if err != nil {
			return
		}
		if end := packets.Excerpt(0, packets.Frames).End; end < packets.Frames {
			t.Errorf("an excerpt of all %d frames ends at %d", packets.Frames, end)
		}
	})
}
