package metrics_test

import (
	"encoding/csv"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/dsp/peaq"
	"github.com/csiss/csiss/metrics"
)

func TestPEAQAgreesWithAnotherImplementation(t *testing.T) {
	folder := testenv.Shared(t, "data/peaq")
	file, err := os.Open(filepath.Join(folder, "expected.csv"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil || len(rows) < 2 {
		t.Fatal(len(rows), err)
	}
	load := func(name string) (*audio.Clip, [][]float32) {
		clip, err := audio.OpenClip(t.Context(), filepath.Join(folder, name))
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { clip.Close() })
		samples := audio.NewBuffer(clip.Channels, int(clip.Frames))
		if err := clip.ReadAt(samples, 0); err != nil {
			t.Fatal(err)
		}
		return clip, samples
	}
	for _, row := range rows[1:] {
		reference, referenceSamples := load(row[0])
		test, testSamples := load(row[1])
		meter := peaq.NewMeter(reference.Channels)
		meter.Add(referenceSamples, testSamples)
		variables := meter.Variables()
		results, err := metrics.PerceptualEval(t.Context(), []*audio.Clip{reference}, []*audio.Clip{test}, metrics.PerceptualOptions{})
		if err != nil {
			t.Fatal(err)
		}
		for i, got := range append(variables[:], results[0].Solo.ODG, results[0].Solo.TwoF) {
			want, err := strconv.ParseFloat(row[2+i], 64)
			tolerance := 0.002
			if name := rows[0][2+i]; name == "EHSB" || name == "odg" { // the standard leaves the harmonic structure open to reading
				tolerance = 0.015
			}
			if err != nil || !(math.Abs(got-want) <= tolerance*max(1, math.Abs(want))) {
				t.Errorf("%s: %s is %.4f, want %s", row[1], rows[0][2+i], got, row[2+i])
			}
		}
	}
}
