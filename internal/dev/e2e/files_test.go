package e2e

import (
	"bytes"
	"encoding/binary"
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// The table holds what libsndfile, SciPy and ffmpeg agree on. The tests of package audio cover its other rows.
func TestOtherReadersWAVFilesConvert(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	folder := testenv.Shared(t, "data/wav")
	table, err := os.ReadFile(filepath.Join(folder, "expected.csv"))
	s.check(err)
	rows, err := csv.NewReader(bytes.NewReader(table)).ReadAll()
	s.check(err)
	for _, row := range rows[1:] {
		if row[7] == "none" {
			continue
		}
		got := succeed(t, s.folder, "csiss", "convert", filepath.Join(folder, row[0]), "-o", "-")
		if strings.Contains(got.stderr, "truncated") != strings.Contains(row[0], "early-eof") {
			t.Errorf("%s: %q", row[0], got.stderr)
		}
		// Our own reader must not be the judge: the output is plain floats after the data chunk's size.
		_, data, _ := strings.Cut(got.stdout, "data")
		samples := make([]float32, len(data)/4-1)
		s.check(binary.Read(strings.NewReader(data[4:]), binary.LittleEndian, samples))
		var energy float64
		for _, value := range samples {
			energy += float64(value) * float64(value)
		}
		channels := int(binary.LittleEndian.Uint16([]byte(got.stdout[22:])))
		rate := binary.LittleEndian.Uint32([]byte(got.stdout[24:]))
		for i, have := range []float64{float64(rate), float64(channels), float64(len(samples) / channels), energy, float64(samples[0]), float64(samples[len(samples)-1])} {
			if want, err := strconv.ParseFloat(row[i+1], 64); err != nil || math.Abs(have-want) > 1e-6*math.Abs(want)+1e-10 {
				t.Errorf("%s: %s is %v, want %s", row[0], rows[0][i+1], have, row[i+1])
			}
		}
	}
}

func TestFormatsAreToldByContentAndNeedNoOutsideProgram(t *testing.T) {
	t.Parallel()
	s := newFixture(t, codecMethod{})
	mix := weighted(0.5, s.addDemo(1))
	s.save("mix.wav", 44100, mix)
	for format, floor := range map[string]float64{"flac": 70, "aiff": 70, "mp3": 10, "ogg": 5} {
		name := format + ".wav"
		s.outside("ffmpeg", "-v", "error", "-i", "mix.wav", "-f", format, name)
		call := []string{"convert", "--force", name, "-o", "out.wav"}
		alone := command(t, s.folder, "csiss", call...)
		alone.Env = append(os.Environ(), "PATH=")
		got := finish(t, alone, nil)
		if format == "ogg" {
			got.says(t, name, "needs ffmpeg")
			got = succeed(t, s.folder, "csiss", call...)
		}
		if sdr := metrics.SDR(mix, s.samples("out.wav")); got.status != 0 || sdr < floor {
			t.Errorf("%s: exit status %d, and %.1f dB: %s", format, got.status, sdr, got.stderr)
		}
		s.check(os.Remove(s.path("out.wav")))
	}
}
