package metrics_test

import (
	"encoding/csv"
	"math"
	"math/rand/v2"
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

// beats returns seconds of noise in bursts, at a level, the same for the same seed.
func beats(seed uint64, rate, channels int, seconds, level float64) [][]float32 {
	random, samples := rand.New(rand.NewPCG(seed, 1)), audio.NewBuffer(channels, int(seconds*float64(rate)))
	for _, channel := range samples {
		var low float64
		for i := range channel {
			low = 0.9*low + 0.1*random.NormFloat64()
			channel[i] = float32(level * low * math.Exp(-4*math.Mod(3*float64(i)/float64(rate), 1)))
		}
	}
	return samples
}

// sum adds signals, of which a mono one goes to every channel of the first.
func sum(signals ...[][]float32) [][]float32 {
	total := audio.NewBuffer(len(signals[0]), len(signals[0][0]))
	for _, signal := range signals {
		for c := range total {
			for i, x := range signal[c%len(signal)] {
				total[c][i] += x
			}
		}
	}
	return total
}

func clips(rate int, signals ...[][]float32) (clips []*audio.Clip) {
	for _, signal := range signals {
		clips = append(clips, audio.NewClip(rate, signal))
	}
	return clips
}

func perceive(t testing.TB, references, estimates []*audio.Clip, threads int) []metrics.PerceptualResult {
	t.Helper()
	results, err := metrics.PerceptualEval(t.Context(), references, estimates, metrics.PerceptualOptions{Threads: threads})
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func TestMinusOneScoresTheSumOfTheOthers(t *testing.T) {
	const rate = 44100
	var stems, estimates [][][]float32
	for j, channels := range []int{2, 2, 1} {
		stems = append(stems, beats(uint64(j), rate, channels, 1.5, 0.3))
		estimates = append(estimates, sum(stems[j], beats(uint64(9+j), rate, channels, 1, 0.03*float64(1+j))))
	}
	got := perceive(t, clips(rate, stems...), clips(rate, estimates...), 3)[0].MinusOne.TwoF
	want := perceive(t, clips(rate, sum(stems[1:]...)), clips(rate, sum(estimates[1:]...)), 1)[0]
	if !(math.Abs(got-want.Solo.TwoF) < 0.05 && got < 95) || !math.IsNaN(want.MinusOne.TwoF) {
		t.Errorf("minus one is %g, and the sum alone scores %+v", got, want)
	}
}

func TestPerceptualScoresAreUndefinedOnlyWhereTheySay(t *testing.T) {
	const rate = peaq.SampleRate
	sound, silence, hiss := beats(1, rate, 1, 1.5, 0.3), audio.NewBuffer(1, rate*3/2), beats(2, rate, 1, 1.5, 0.001)
	wide := audio.NewBuffer(1, rate*3/2) // a tone at 12 kHz
	low := audio.NewBuffer(1, rate*3/2)
	for i := range low[0] {
		low[0][i], wide[0][i] = float32(0.3*math.Sin(float64(i)/20)), float32(0.3*math.Sin(float64(i)*math.Pi/2))
	}
	for _, c := range []struct {
		name                string
		reference, estimate [][]float32
		odg, twoF           bool
	}{
		{"a tone above 8 kHz", wide, sum(wide, hiss), true, true},
		{"nothing above 8 kHz", low, sum(low, hiss), false, true},
		{"nothing above 8 kHz, and no noise", low, low, false, true},
		{"a silent estimate", sound, silence, true, true},
		{"a silent channel", [][]float32{wide[0], silence[0]}, [][]float32{wide[0], silence[0]}, true, true},
		{"a silent reference", silence, sound, false, false},
		{"0.4 s", audio.Slice(sound, 0, rate*2/5), audio.Slice(sound, 0, rate*2/5), false, false},
		{"no frames", audio.NewBuffer(1, 0), audio.NewBuffer(1, 0), false, false},
	} {
		got := perceive(t, clips(rate, c.reference), clips(rate, c.estimate), 1)[0].Solo
		if math.IsNaN(got.ODG) == c.odg || math.IsNaN(got.TwoF) == c.twoF {
			t.Errorf("%s: %+v", c.name, got)
		}
	}
}

func BenchmarkPerceptualEval(b *testing.B) {
	const rate = 44100
	var stems, estimates [][][]float32
	for j := range uint64(4) {
		stems = append(stems, beats(j, rate, 2, 12, 0.3))
		estimates = append(estimates, sum(stems[j], beats(9+j, rate, 2, 12, 0.03)))
	}
	for b.Loop() {
		perceive(b, clips(rate, stems...), clips(rate, estimates...), 1)
	}
}

func TestAudioAt16kHzHasNoODG(t *testing.T) {
	loud := clips(16000, beats(1, 16000, 1, 1.5, 30))
	if got := perceive(t, loud, loud, 1)[0].Solo; !math.IsNaN(got.ODG) || got.TwoF != 100 {
		t.Errorf("%+v", got)
	}
}
