package audio_test

import (
	"bytes"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
)

// tones returns a sine and a little noise in each channel, on the 16-bit grid.
func tones(channels, frames int) [][]float32 {
	random := rand.New(rand.NewPCG(1, 2))
	samples := audio.NewBuffer(channels, frames)
	for c, values := range samples {
		for i := range values {
			values[i] = float32(math.Round(15000*math.Sin(0.03*float64((c+1)*i))+30*random.NormFloat64()) / 32768)
		}
	}
	return samples
}

// pipe hides all but Read and Write.
type pipe struct{ io.ReadWriter }

func piped(data []byte) io.Reader { return pipe{bytes.NewBuffer(bytes.Clone(data))} }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// encode writes a file to a pipe.
func encode(format audio.Format, samples [][]float32) []byte {
	var out bytes.Buffer
	must(audio.Write(&out, format, samples))
	return out.Bytes()
}

func save(t testing.TB, name string, data []byte) string {
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func decode(t testing.TB, src io.Reader) ([][]float32, audio.Info, error) {
	r, err := audio.NewReader(t.Context(), "the file", src)
	if err != nil {
		return nil, audio.Info{}, err
	}
	defer r.Close()
	samples, err := r.ReadAll()
	return samples, r.Info, err
}

// decodeBothWays reads data as a file and as a pipe, which must succeed and agree.
func decodeBothWays(t *testing.T, data []byte) ([][]float32, audio.Info) {
	t.Helper()
	samples, info, err := decode(t, bytes.NewReader(data))
	if err != nil {
		t.Fatal(err)
	}
	if info.Frames >= 0 && info.Frames != int64(len(samples[0])) {
		t.Errorf("announced %d frames and gave %d", info.Frames, len(samples[0]))
	}
	again, _, err := decode(t, piped(data))
	if err != nil {
		t.Fatal("from a pipe:", err)
	}
	expectClose(t, again, samples, 0)
	return samples, info
}

func expectClose(t *testing.T, got, want [][]float32, tolerance float64) {
	t.Helper()
	if len(got) != len(want) || len(got[0]) != len(want[0]) {
		t.Fatalf("%d channels of %d frames, want %d of %d", len(got), len(got[0]), len(want), len(want[0]))
	}
	for c := range want {
		for i := range want[c] {
			if !(math.Abs(float64(got[c][i]-want[c][i])) <= tolerance) {
				t.Fatalf("channel %d, frame %d: %v, want %v", c, i, got[c][i], want[c][i])
			}
		}
	}
}

func expectError(t *testing.T, err error, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("error %v lacks %q", err, phrase)
		}
	}
}

// run runs a command line on input. IN and OUT in it stand for files; without
// them, data goes through pipes.
func run(t *testing.T, line string, input []byte) []byte {
	t.Helper()
	words := strings.Fields(line)
	cmd := exec.Command(testenv.Program(t, words[0]), words[1:]...)
	cmd.Dir = filepath.Dir(save(t, "IN", input))
	var stderr bytes.Buffer
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", line, err, &stderr)
	}
	if strings.Contains(line, "OUT") {
		return must(os.ReadFile(filepath.Join(cmd.Dir, "OUT")))
	}
	return out
}

// byFFmpeg returns the samples that ffmpeg finds in a file.
func byFFmpeg(t *testing.T, data []byte) [][]float32 {
	t.Helper()
	samples, _, err := decode(t, bytes.NewReader(run(t, "ffmpeg -v error -xerror -i IN -c:a pcm_f32le -f wav -", data)))
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

// id3 is a tag that holds what looks like the start of an MP3 frame.
var id3 = append([]byte("ID3\x04\x00\x00\x00\x00\x01\x00"), bytes.Repeat([]byte{0xFF, 0xFB, 0x90, 0}, 32)...)

var id3v1 = append([]byte("TAG\xFF\xFB\x90\x00"), make([]byte, 121)...)
