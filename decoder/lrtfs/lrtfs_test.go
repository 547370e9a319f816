package lrtfs

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/metrics"
)

// sample takes one sample in each cell, quantised.
func sample(signal []float32, cell int, random *rand.Rand) (track recovery.Track) {
	const step = 0.004
	for start := 0; start+cell <= len(signal); start += cell {
		t := start + random.IntN(cell)
		track.Times, track.Steps = append(track.Times, int32(t)), append(track.Steps, step)
		track.Values = append(track.Values, step*float32(math.Round(float64(signal[t])/step)))
	}
	return track
}

func TestRecoversTheDemo(t *testing.T) {
	const rate = 8000
	stems, random := demo.Song(2, rate), rand.New(rand.NewPCG(1, 1))
	for _, noisy := range []bool{false, true} {
		problem := &recovery.Problem{SampleRate: rate, Mixture: demo.Mix(stems), Preset: recovery.Fast}
		for _, stem := range stems {
			tracks := []recovery.Track{sample(stem.Samples[0], 10, random), sample(stem.Samples[1], 10, random)}
			problem.Sources = append(problem.Sources, recovery.Source{Name: stem.Name, Tracks: tracks})
		}
		if noisy {
			for _, signal := range problem.Mixture {
				noise := make([]float32, len(signal))
				for i := range noise {
					noise[i] = float32(0.003 * random.NormFloat64())
					signal[i] += noise[i]
				}
				problem.Noise = append(problem.Noise, sample(noise, 200, random))
			}
		}
		estimates, err := Algorithm{}.Recover(t.Context(), problem)
		if err != nil || len(estimates) != len(stems) {
			t.Fatal(len(estimates), err)
		}
		for i, stem := range stems {
			sdr := metrics.SDR(stem.Samples, estimates[i])
			if t.Logf("noisy %v, %s: %.1f dB", noisy, stem.Name, sdr); !(sdr > 10) {
				t.Errorf("noisy %v: %s came out at %.1f dB", noisy, stem.Name, sdr)
			}
		}
	}
}

func TestResidualMeetsEveryConstraint(t *testing.T) {
	mixture := [][]float32{{6, 6, 6, 6}}
	sources := []recovery.Source{
		{Tracks: []recovery.Track{{Times: []int32{1, 3}, Values: []float32{2, 1}}}},
		{Tracks: []recovery.Track{{Silent: []recovery.Span{{Start: 2, End: 4}}}}},
		{Tracks: []recovery.Track{{}}},
	}
	estimates := [][]float32{{3, 3, 3, 3}, {0, 0, 1, 1}, {0, 0, 0, 0}}
	newObservation(mixture, sources, 1).Residual(estimates)
	want := [][]float32{{1, -1, 1.5, -2}, {1, 2, -1, -1}, {1, 2, 1.5, 5}}
	if !slices.EqualFunc(estimates, want, slices.Equal) {
		t.Errorf("got %v, want %v", estimates, want)
	}
}
