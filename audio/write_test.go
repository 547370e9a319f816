package audio_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/go-audio/wav"
	"github.com/mewkiz/flac"
)

var formats = []audio.Format{
	{Depth: audio.Int16}, {Depth: audio.Int24}, {Depth: audio.Float32},
	{Container: audio.FLAC, Depth: audio.Int16}, {Container: audio.FLAC, Depth: audio.Int24},
}

// writeInPieces writes to a file or to a pipe, in uneven pieces.
func writeInPieces(t *testing.T, format audio.Format, samples [][]float32, toFile bool) []byte {
	t.Helper()
	file := must(os.Create(filepath.Join(t.TempDir(), "out")))
	defer file.Close()
	var dst io.Writer = pipe{file}
	if toFile {
		dst = file
	}
	format.Channels = len(samples)
	w := must(audio.NewWriter(dst, format))
	for from := 0; from < len(samples[0]); from += 3001 {
		if err := w.Write(audio.Slice(samples, from, min(from+3001, len(samples[0])))); err != nil {
			t.Fatal(err)
		}
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return must(os.ReadFile(file.Name()))
}

func TestWrittenFilesReadBack(t *testing.T) {
	for _, format := range formats {
		for _, shape := range [][3]int{{1, 0, 8000}, {1, 1, 12345}, {1, 4097, 352800}, {2, 9001, 44100}, {6, 555, 96001}} {
			for way := range 4 {
				want := tones(shape[0], shape[1])
				format.SampleRate, format.Frames = shape[2], int64(shape[1]*(way%2))
				t.Run(fmt.Sprint(format, shape, way), func(t *testing.T) {
					data := writeInPieces(t, format, want, way >= 2)
					got, info := decodeBothWays(t, data)
					expectClose(t, got, want, 0)
					if info.SampleRate != shape[2] || way > 0 && shape[1] > 0 && info.Frames != int64(shape[1]) {
						t.Errorf("%+v", info)
					}
					if way != 0 && way != 3 || shape[1] < 100 {
						return
					}
					theirs, _ := decodeBothWays(t, run(t, "sox -t "+strings.ToLower(string(info.Container))+" IN -e signed -b 16 -D -t wav OUT", data))
					expectClose(t, theirs, want, 0)
					if format.Container == audio.FLAC {
						run(t, "flac -s -t IN", data)
					}
				})
			}
		}
	}
}

func TestIntegersClipAndNeverWrap(t *testing.T) {
	for _, format := range formats {
		format.SampleRate = 8000
		file := must(os.Create(filepath.Join(t.TempDir(), "out")))
		defer file.Close()
		input := [][]float32{{1, -1, 1.5, -1.5, 1e30, -1e30, 0.25}}
		clipped := must(audio.Write(file, format, input))
		got, _ := decodeBothWays(t, must(os.ReadFile(file.Name())))
		if format.Depth == audio.Float32 {
			expectClose(t, got, input, 0)
			continue
		}
		top := 1<<(format.Depth-1) - 1
		want := []int{top, -top - 1, top, -top - 1, top, -top - 1, (top + 1) / 4}
		// Read by the libraries, as a second opinion.
		must(file.Seek(0, io.SeekStart))
		var theirs any
		if format.Container == audio.FLAC {
			theirs = must(must(flac.New(file)).ParseNext()).Subframes[0].Samples
		} else {
			theirs = must(wav.NewDecoder(file).FullPCMBuffer()).Data[:len(want)]
		}
		if fmt.Sprint(theirs) != fmt.Sprint(want) || clipped != 4 {
			t.Errorf("%v: %v with %d clipped, want %v with 4", format, theirs, clipped, want)
		}
	}
}

func TestFLACCompressesLikeTheReferenceEncoder(t *testing.T) {
	mix := demo.Mix(demo.Song(3, 44100))
	for _, depth := range []audio.Depth{audio.Int16, audio.Int24} {
		ours := encode(audio.Format{Container: audio.FLAC, Depth: depth, SampleRate: 44100}, mix)
		theirs := run(t, "flac -s -5 -P 4096 -o OUT IN", ours)
		if float64(len(ours)) > 1.02*float64(len(theirs)) {
			t.Errorf("%d bits: %d bytes, and flac -5 takes %d", depth, len(ours), len(theirs))
		}
	}
}

func TestFLACHoldsAwkwardSignals(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	signals := []func(i int) float32{
		func(int) float32 { return 0 }, func(int) float32 { return -1 },
		func(i int) float32 { return float32(i%2*2-1) * 0.99 }, func(int) float32 { return 2*random.Float32() - 1 },
		func(i int) float32 { return float32(i % 1000 / 999) }, func(i int) float32 { return float32(i%4096) / 4096 },
	}
	// Every pair of signals gets a block, and there are enough for two-byte block numbers.
	samples := audio.NewBuffer(2, 130*4096+17)
	for i := range samples[0] {
		samples[0][i], samples[1][i] = signals[i/4096%6](i), -signals[i/4096/6%6](i)
	}
	data := writeInPieces(t, audio.Format{Container: audio.FLAC, SampleRate: 48000}, samples, true)
	run(t, "flac -s -t -w IN", data)
	got, _ := decodeBothWays(t, data)
	expectClose(t, got, samples, 1.0/(1<<23))
}

func TestSideInformationSurvives(t *testing.T) {
	want := tones(2, 5000)
	for _, container := range []audio.Container{audio.WAV, audio.FLAC} {
		for _, size := range []int{1001, 1<<24 + 5} {
			side := make([]byte, size)
			rand.NewChaCha8([32]byte{}).Read(side)
			format := audio.Format{Container: container, Depth: audio.Int16, SampleRate: 8000, SideInfo: io.NewSectionReader(bytes.NewReader(side), 0, int64(size))}
			data := writeInPieces(t, format, want, true)
			if container == audio.FLAC {
				path := save(t, "a.flac", data)
				must(exec.Command(testenv.Program(t, "metaflac"), "--set-tag=TITLE=x", "--dont-use-padding", path).Output())
				data = must(os.ReadFile(path))
				run(t, "flac -s -t -w IN", data)
			}
			expectClose(t, byFFmpeg(t, data), want, 0)
			for _, src := range []io.Reader{bytes.NewReader(data), piped(data)} {
				clip := must(must(audio.NewReader(t.Context(), "x", src)).Clip())
				if !bytes.Equal(must(io.ReadAll(clip.SideInfo())), side) {
					t.Errorf("%s: %d bytes of side information came back changed", container, size)
				}
				expectClose(t, must(clip.Reader(t.Context()).ReadAll()), want, 0)
				clip.Close()
			}
		}
	}
	moved := append(encode(cd, want), chunk("csis", "after")...)
	if side := must(audio.NewReader(t.Context(), "x", bytes.NewReader(moved))).SideInfo(); string(must(io.ReadAll(side))) != "after" {
		t.Error("a chunk after the samples was not found")
	}
	if must(audio.NewReader(t.Context(), "x", piped(encode(cd, want)))).SideInfo() != nil {
		t.Error("a plain file has side information")
	}
}

func TestAnnouncedLength(t *testing.T) {
	for _, format := range formats {
		format.SampleRate, format.Channels, format.Frames = 8000, 1, 20
		got, _ := decodeBothWays(t, writeInPieces(t, format, tones(1, 11), true))
		expectClose(t, got, tones(1, 11), 0)
		w := must(audio.NewWriter(io.Discard, format))
		if err := w.Close(); !errors.As(err, new(*audio.TruncatedError)) {
			t.Errorf("too few frames on a pipe: %v", err)
		}
		expectError(t, must(audio.NewWriter(io.Discard, format)).Write(tones(1, 21)), "more than the announced 20")
	}
}

// sparseFile leaves holes for silence, so that 4 GB cost no disk.
type sparseFile struct{ *os.File }

func (f sparseFile) Write(p []byte) (int, error) {
	if bytes.Count(p, []byte{0}) < len(p) {
		return f.File.Write(p)
	}
	_, err := f.Seek(int64(len(p)), io.SeekCurrent)
	return len(p), err
}

func TestPastFourGigabytesIsRF64(t *testing.T) {
	testenv.Slow(t)
	const blocks, length = 1<<29/8192 + 1, 8192
	file := must(os.Create(filepath.Join(t.TempDir(), "long.wav")))
	defer file.Close()
	w := must(audio.NewWriter(sparseFile{file}, audio.Format{SampleRate: 48000, Channels: 2}))
	silence, last := audio.NewBuffer(2, length), tones(2, length)
	for range blocks {
		w.Write(silence) // an error would come again from Close
	}
	if err := errors.Join(w.Write(last), w.Close()); err != nil {
		t.Fatal(err)
	}
	clip := must(audio.OpenClip(t.Context(), file.Name()))
	defer clip.Close()
	if err := clip.ReadAt(silence, blocks*length); err != nil || clip.Frames != (blocks+1)*length {
		t.Fatal(clip.Frames, err)
	}
	expectClose(t, silence, last, 0)
	head := make([]byte, 1<<16)
	must(file.ReadAt(head, 0))
	var announced bytes.Buffer
	w = must(audio.NewWriter(&announced, audio.Format{SampleRate: 48000, Channels: 2, Frames: clip.Frames}))
	w.Close()
	if string(head[:4]) != "RF64" || !bytes.HasPrefix(head, announced.Bytes()) {
		t.Errorf("the header is %q when mended and %q when announced", head[:announced.Len()], &announced)
	}
	probe := exec.Command(testenv.Program(t, "ffprobe"), "-v", "error", "-show_entries", "stream=duration_ts", "-of", "csv=p=0", file.Name())
	if got := string(bytes.TrimSpace(must(probe.Output()))); got != fmt.Sprint(clip.Frames) {
		t.Errorf("ffprobe finds %s frames, want %d", got, clip.Frames)
	}
}
