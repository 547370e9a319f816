package align

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

func TestCorrelateFindsAPartUnderNoise(t *testing.T) {
	const at = 1234
	random := rand.New(rand.NewPCG(1, 0))
	for _, coarse := range []bool{false, true} {
		whole, part := make([]float32, 9000), make([]float32, 3000)
		for i := range whole {
			whole[i] = float32(2 * random.NormFloat64())
		}
		for i := range part {
			part[i] = float32(random.NormFloat64())
			whole[at+i] -= part[i]
		}
		values := Correlate(whole, part, coarse)
		if got, height := kernel.PeakAt(values); got != at || height < ChancePeak || values[at] > 0 || len(values) != 6001 {
			t.Errorf("coarse %v: a peak of %g at %d, of %d places", coarse, values[got], got, len(values))
		}
	}
}

func TestStretchedHasItsClock(t *testing.T) {
	const frames, turn = 200_000, 0.9
	tone := make([]float32, frames)
	for i := range tone {
		tone[i] = float32(math.Sin(turn * float64(i)))
	}
	for _, clock := range []float64{1e-3, -3.3e-5, 1e-6} {
		clip, err := stretched(audio.NewClip(44100, [][]float32{tone}), clock)
		if err != nil {
			t.Fatal(err)
		}
		const start = frames - 5000
		for i, got := range mono(clip, start, 100) {
			if want := math.Sin(turn * float64(start+i) * (1 + clock)); math.Abs(float64(got)-want) > 2e-3 {
				t.Fatalf("clock %g: sample %d is %g, want %g", clock, start+i, got, want)
			}
		}
	}
}
