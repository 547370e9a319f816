package gamp

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// noisyProblem has one source, and white noise for its mixture, which is 20 dB louder in its second half.
func noisyProblem(sampleRate int) *recovery.Problem {
	random := rand.New(rand.NewPCG(1, 2))
	problem := &recovery.Problem{SampleRate: sampleRate, Preset: recovery.Best, Mixture: audio.NewBuffer(1, 2*sampleRate)}
	problem.Sources = []recovery.Source{{Tracks: make([]recovery.Track, 1)}}
	for time := range problem.Mixture[0] {
		problem.Mixture[0][time] = float32(random.NormFloat64()) * [2]float32{0.01, 0.1}[time/sampleRate]
	}
	return problem
}

// A lone source is the mixture, in whatever way the views share the frequencies.
func TestViewsAddUpToTheWhole(t *testing.T) {
	for _, sampleRate := range []int{300, 8000, 44100} {
		problem := noisyProblem(sampleRate)
		s, views, err := prepare(t.Context(), problem, Default(problem))
		if err == nil {
			err = s.denoise(t.Context(), views, 1)
		}
		if err != nil {
			t.Fatal(err)
		}
		mixture := s.mixture[0]
		if share := kernel.SquaredDistance(s.tracks[0].estimate, mixture) / kernel.Dot(mixture, mixture); !(share < 1e-5) {
			t.Errorf("at %d Hz, %g of the power is lost", sampleRate, share)
		}
	}
}

func TestCodecNoiseHasItsMeanSquareAndFollowsTheMusic(t *testing.T) {
	const meanSquare = 1e-6
	problem := noisyProblem(44100)
	problem.Noise, problem.NoiseVariance = make([]recovery.Track, 1), []float64{meanSquare}
	s, views, err := prepare(t.Context(), problem, Default(problem))
	if err != nil {
		t.Fatal(err)
	}
	for _, v := range views[:2] { // those that cover all frequencies
		var halves [2]float64
		for frame := range v.frames {
			// A bin stands for its mirror image too.
			energy := 2 * kernel.Dot(v.variance.Row(1, frame), v.workers[0].bands.widths())
			halves[2*frame/v.frames] += float64(energy/s.scale/s.scale) / float64(s.length())
		}
		if sum := halves[0] + halves[1]; math.Abs(sum/meanSquare-1) > 0.05 || halves[1] < 10*halves[0] {
			t.Errorf("frames of %d: mean squares of %g and %g", v.framing.Size, halves[0], halves[1])
		}
	}
}
