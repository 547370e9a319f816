package e2e

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// fixtureRate keeps the synthesised songs cheap.
const fixtureRate = 8000

// codecMethod is a --method, with the SDR that every stem of the demo song passes at its default rate.
type codecMethod struct {
	name  string
	floor float64
}

var codecMethods = []codecMethod{{"cs", 12}, {"coded", 15}, {"classic", 2}}

// fixture is a folder in which a user encodes and decodes one song, whose stems are in stems/.
type fixture struct {
	*testing.T
	codecMethod
	folder string
	stems  map[string][][]float32
}

// eachMethod runs a test once for each method, in an empty folder.
func eachMethod(t *testing.T, test func(s *fixture)) {
	t.Parallel()
	for _, method := range codecMethods {
		t.Run(method.name, func(t *testing.T) {
			if method.name != "cs" {
				testenv.Slow(t) // these fit a model to every song that they encode
			}
			test(newFixture(t, method))
		})
	}
}

func newFixture(t *testing.T, method codecMethod) *fixture {
	return &fixture{T: t, codecMethod: method, folder: t.TempDir(), stems: map[string][][]float32{}}
}

func (s *fixture) path(name string) string { return filepath.Join(s.folder, filepath.FromSlash(name)) }

func (s *fixture) check(err error) {
	s.Helper()
	if err != nil {
		s.Fatal(err)
	}
}

func (s *fixture) put(name string, data []byte) {
	s.check(os.MkdirAll(filepath.Dir(s.path(name)), 0o777))
	s.check(os.WriteFile(s.path(name), data, 0o666))
}

func (s *fixture) bytes(name string) []byte {
	data, err := os.ReadFile(s.path(name))
	s.check(err)
	return data
}

func (s *fixture) write(name string, format audio.Format, samples [][]float32) {
	var file bytes.Buffer
	_, err := audio.Write(&file, format, samples)
	s.check(err)
	s.put(name, file.Bytes())
}

func (s *fixture) save(name string, sampleRate int, samples [][]float32) {
	s.write(name, audio.Format{SampleRate: sampleRate}, samples)
}

func (s *fixture) saveAs(name string, depth audio.Depth, samples [][]float32) {
	s.write(name, audio.Format{SampleRate: fixtureRate, Depth: depth}, samples)
}

func (s *fixture) load(name string) ([][]float32, audio.Info) {
	s.Helper()
	samples, info, err := audio.ReadFile(s.Context(), s.path(name))
	s.check(err)
	return samples, info
}

func (s *fixture) samples(name string) [][]float32 {
	s.Helper()
	samples, _ := s.load(name)
	return samples
}

func (s *fixture) addStem(name string, sampleRate int, samples [][]float32) {
	s.stems[name] = samples
	s.save("stems/"+name+".wav", sampleRate, samples)
}

// addDemo adds the demo's four stems, and returns their sum.
func (s *fixture) addDemo(seconds float64) [][]float32 {
	stems := demo.Song(seconds, fixtureRate)
	for _, stem := range stems {
		s.addStem(stem.Name, fixtureRate, stem.Samples)
	}
	return demo.Mix(stems)
}

// encode makes song.csiss, and mix.wav.
func (s *fixture) encode(flags ...string) result {
	s.Helper()
	return succeed(s.T, s.folder, "csiss-enc",
		append([]string{"--method", s.name, "--force", "-o", "song.csiss", "--write-mix", "mix.wav", "stems"}, flags...)...)
}

// decodeCall decodes song.csiss into out/, unless later flags say otherwise.
func decodeCall(mixture string, flags ...string) []string {
	return append([]string{"--preset", "fast", "--force", "--mix", mixture, "-o", "out", "song.csiss"}, flags...)
}

func (s *fixture) decode(mixture string, flags ...string) result {
	s.Helper()
	s.check(os.RemoveAll(s.path("out")))
	return succeed(s.T, s.folder, "csiss-dec", decodeCall(mixture, flags...)...)
}

// refuseDecode also checks that nothing is left behind.
func (s *fixture) refuseDecode(status int, mixture string, flags ...string) result {
	s.Helper()
	s.check(os.RemoveAll(s.path("out")))
	before := s.listing()
	got := refuse(s.T, status, s.folder, "csiss-dec", decodeCall(mixture, flags...)...)
	s.holdsOnly(before)
	return got
}

func (s *fixture) listing() (paths []string) {
	s.check(fs.WalkDir(os.DirFS(s.folder), ".", func(path string, _ fs.DirEntry, err error) error {
		paths = append(paths, path)
		return err
	}))
	return paths
}

func (s *fixture) holdsOnly(want []string) {
	s.Helper()
	if got := s.listing(); !slices.Equal(got, want) {
		s.Errorf("the folder holds %q, want %q", got, want)
	}
}

// outside runs another project's program in the folder.
func (s *fixture) outside(program string, args ...string) {
	s.Helper()
	cmd := exec.CommandContext(s.Context(), testenv.Program(s.T, program), args...)
	cmd.Dir = s.folder
	if out, err := cmd.CombinedOutput(); err != nil {
		s.Fatalf("%s: %v\n%s", cmd, err, out)
	}
}

func (s *fixture) sdr(stem string) float64 {
	s.Helper()
	return metrics.SDR(s.stems[stem], s.samples("out/"+stem+".wav"))
}

func (s *fixture) meanSDR() (mean float64) {
	s.Helper()
	for stem := range s.stems {
		mean += s.sdr(stem) / float64(len(s.stems))
	}
	return mean
}

// reaches checks that the stems, or else all, came back in their own format and pass an SDR.
func (s *fixture) reaches(floor float64, stems ...string) {
	s.Helper()
	for stem := range s.stems {
		_, want := s.load("stems/" + stem + ".wav")
		if _, got := s.load("out/" + stem + ".wav"); got != want {
			s.Errorf("%s came back as %+v, want %+v", stem, got, want)
		}
		if sdr := s.sdr(stem); sdr < floor && (stems == nil || slices.Contains(stems, stem)) {
			s.Errorf("%s: %.1f dB, want %.1f", stem, sdr, floor)
		}
	}
}

// sumsTo checks that the files in out/ add up to a mixture, to float precision.
func (s *fixture) sumsTo(mixture [][]float32) {
	s.Helper()
	files, err := os.ReadDir(s.path("out"))
	s.check(err)
	left, peak := weighted(1, mixture), 0.0
	for _, file := range files {
		stem := s.samples("out/" + file.Name())
		peak += peakOf(stem)
		if len(stem) == 1 && len(left) > 1 {
			stem = append(stem, stem[0])
		}
		addTo(left, -1, stem)
	}
	if worst := peakOf(left); worst > 5e-7*peak {
		s.Errorf("the stems miss their mixture by up to %g", worst)
	}
}

// segments returns the header of song.csiss, and the offset of each segment and of the end.
func (s *fixture) segments() (*bitstream.Header, []int) {
	reader, err := bitstream.NewReader(bytes.NewReader(s.bytes("song.csiss")))
	s.check(err)
	var offsets []int
	for err == nil {
		offsets = append(offsets, int(reader.Size()))
		_, err = reader.Next()
	}
	if !errors.Is(err, io.EOF) {
		s.Fatal(err)
	}
	return reader.Header, offsets
}

func weighted(gain float32, samples [][]float32) [][]float32 {
	return addTo(audio.NewBuffer(len(samples), len(samples[0])), gain, samples)
}

func addTo(sum [][]float32, gain float32, samples [][]float32) [][]float32 {
	for c, channel := range samples {
		for t, value := range channel {
			sum[c][t] += gain * value
		}
	}
	return sum
}

// delayed puts silence before the samples.
func delayed(frames int, samples [][]float32) [][]float32 {
	out := audio.NewBuffer(len(samples), frames+len(samples[0]))
	addTo(audio.Slice(out, frames, len(out[0])), 1, samples)
	return out
}

func peakOf(samples [][]float32) (peak float64) {
	for _, channel := range samples {
		for _, value := range channel {
			peak = max(peak, math.Abs(float64(value)))
		}
	}
	return peak
}
