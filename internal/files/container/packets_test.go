package container

import (
	"bytes"
	"encoding/binary"
	"io"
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
			path, file := encodeChirp(t, name, "4")
			packets, err := IndexPackets(literal(file))
			if err != nil {
				t.Fatal(err)
			}
			// An edit list that counts in milliseconds does not give the length.
			if extra := packets.Frames - 4*int64(packets.SampleRate); packets.Channels != 1 || extra < 0 || extra > 0 && name != "aac.m4a" {
				t.Fatalf("%d channels of %d frames at %d Hz", packets.Channels, packets.Frames, packets.SampleRate)
			}
			if packed := must(IndexPackets(literal(must(copyOf(file, []byte("stream"), nil))))); packed.Frames != packets.Frames || !packed.Whole ||
				!bytes.Equal(must(packed.Excerpt(packed.Frames-9, packed.Frames)).File, must(packets.Excerpt(packed.Frames-9, packed.Frames)).File) && !strings.HasSuffix(name, ".opus") {
				t.Errorf("with a stream, the file has %d frames or other packets", packed.Frames)
			}
			whole := decodeByFFmpeg(t, path, nil)
			start, end := packets.Frames*2/3, packets.Frames*3/4
			excerpt := must(packets.Excerpt(start, end))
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

// countingReader counts the bytes that are read of a file.
type countingReader struct {
	io.ReaderAt
	bytes int
}

func (r *countingReader) ReadAt(p []byte, offset int64) (int, error) {
	r.bytes += len(p)
	return r.ReaderAt.ReadAt(p, offset)
}

func TestARangeOfOpusReadsLittleOfTheFile(t *testing.T) {
	const packets = 30_000
	stream := awkwardBytes(5 << 20)
	file := must(copyOf(silentOpus(packets, "\xFC"+strings.Repeat("a", 300)), stream, nil))
	counter := &countingReader{ReaderAt: bytes.NewReader(file)}
	counted := io.NewSectionReader(counter, 0, int64(len(file)))
	if got := bytesAt(must(Read(counted)).Stream, 3<<20, 30_000); !bytes.Equal(got, stream[3<<20:][:30_000]) {
		t.Error("the stream's bytes differ")
	}
	index := must(IndexPackets(counted))
	if excerpt := must(index.Excerpt(20_000*960, 20_050*960)); index.Frames != packets*960 || excerpt.End != 20_050*960 || !index.Whole {
		t.Errorf("%d frames, and an excerpt up to %d", index.Frames, excerpt.End)
	}
	if counter.bytes > len(file)/20 {
		t.Errorf("%d bytes of %d were read", counter.bytes, len(file))
	}
}

func TestFilesThatCannotBeIndexedSayWhy(t *testing.T) {
	song := silentOpus(100, "\xFC")
	chained := append(must(copyOf(song, []byte("one"), nil)), must(copyOf(song, []byte("two"), nil))...)
	expectStream(t, chained, []byte("one"))
	for cause, file := range map[string][]byte{
		"joined":     chained,
		"fragmented": load(join(makeBox("ftyp", text("M4A ")), makeBox("moov", makeBox("mvex", text("x"))))),
		"truncated":  song[:60],
	} {
		if _, err := IndexPackets(literal(file)); err == nil || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: %v", cause, err)
		}
	}
}

func TestNoiseSubstitutionIsSeen(t *testing.T) {
	testenv.Slow(t)
	t.Chdir(t.TempDir())
	for _, options := range []string{"-ac 1 -aac_pns 0", "-ac 2 -aac_pns 0", "-ac 1 -aac_pns 1", "-ac 2 -aac_pns 1"} {
		ffmpeg(t, "-f lavfi -i anoisesrc=d=1:seed=1,apulsator=mode=square -b:a 48k "+options+" a.m4a")
		if rest := must(must(IndexPackets(literal(must(os.ReadFile("a.m4a"))))).Rest(20_000)); (rest.Start <= 0) != strings.HasSuffix(options, "1") {
			t.Errorf("%s: decoding starts at frame %d", options, rest.Start)
		}
	}
}

func FuzzIndexFLAC(f *testing.F) { fuzzIndex(f, "a.flac") }
func FuzzIndexMP3(f *testing.F)  { fuzzIndex(f, "a.mp3") }
func FuzzIndexAAC(f *testing.F)  { fuzzIndex(f, "a.m4a") }
func FuzzIndexOpus(f *testing.F) { fuzzIndex(f, "a.opus") }

func fuzzIndex(f *testing.F, name string) {
	_, file := encodeChirp(f, name, "0.1")
	f.Add(file)
	f.Add(must(copyOf(file, awkwardBytes(900), nil)))
	f.Fuzz(func(t *testing.T, file []byte) {
		if name == "a.opus" { // or hardly a change would get past the checksums
			file = bytes.Clone(file)
			for page, ok := parsePage(literal(file), 0); ok && page.end <= int64(len(file)); page, ok = parsePage(literal(file), page.end) {
				sealPage(file[page.at:page.end])
			}
		}
		if m, _ := Read(literal(file)); m.Stream != nil {
			load(m.Stream)
		}
		packets, err := IndexPackets(literal(file))
		if err != nil {
			return
		}
		if excerpt, err := packets.Excerpt(packets.Frames/2, packets.Frames); err == nil && excerpt.End < packets.Frames {
			t.Errorf("an excerpt up to frame %d ends at %d", packets.Frames, excerpt.End)
		}
		if rest, err := packets.Rest(packets.Frames / 2); err == nil {
			io.Copy(io.Discard, rest)
			rest.Close()
		}
	})
}
