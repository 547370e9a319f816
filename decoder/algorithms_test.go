package decoder_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/ntf"
	"github.com/csiss/csiss/decoder/paper"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/decoder/sparse"
	"github.com/csiss/csiss/metrics"
)

func forAlgorithms(t *testing.T, test func(t *testing.T, algorithm recovery.Algorithm)) {
	for _, algorithm := range []recovery.Algorithm{ntf.Algorithm{}, ntf.Plain{}, paper.Algorithm{}, sparse.Algorithm{}} {
		t.Run(algorithm.Name(), func(t *testing.T) { test(t, algorithm) })
	}
}

// patchyProblem returns three stereo sources, of which two share a note in
// different phases, so that no mask can part them. The third is silent in the
// second half. The density of samples jumps between cells, from none to a tenth.
func patchyProblem() (*recovery.Problem, [][][]float32) {
	const rate, frames, cell, step = 4000, 4000, 128, 1.0 / 64
	random := rand.New(rand.NewPCG(3, 4))
	problem := &recovery.Problem{SampleRate: rate, Mixture: audio.NewBuffer(2, frames), Threads: 1}
	var truth [][][]float32
	for j, notes := range [][2]float64{{110, 330}, {330, 495}, {700, 1210}} {
		source, tracks := audio.NewBuffer(2, frames), make([]recovery.Track, 2)
		for c := range source {
			track, sounding := &tracks[c], frames
			if j == 2 {
				sounding, track.Silent = frames/2, []recovery.Span{{Start: frames / 2, End: frames}}
			}
			for t := range sounding {
				phase := 2 * math.Pi * float64(t) / rate
				x := (math.Sin(notes[0]*phase+float64(j+c)) + math.Sin(notes[1]*phase)) * math.Sin(math.Pi*float64(t)/float64(sounding))
				source[c][t] = float32(x)
				problem.Mixture[c][t] += source[c][t]
				if random.Float64() < [...]float64{0, 0.1, 0.02}[(t/cell+j)%3] {
					track.Times, track.Values = append(track.Times, int32(t)), append(track.Values, float32(step*math.Round(x/step)))
					track.Steps = append(track.Steps, step)
				}
			}
		}
		truth, problem.Sources = append(truth, source), append(problem.Sources, recovery.Source{Tracks: tracks})
	}
	return problem, truth
}

func TestAlgorithmsPartWhatNoMaskCan(t *testing.T) {
	forAlgorithms(t, func(t *testing.T, algorithm recovery.Algorithm) {
		problem, truth := patchyProblem()
		var done float64
		problem.Progress = func(now float64) { done = now }
		estimates, err := algorithm.Recover(t.Context(), problem)
		if err != nil || done != 1 {
			t.Fatalf("stopped at %g: %v", done, err)
		}
		for j, source := range truth {
			if sdr := metrics.SDR(source, estimates[j]); !(sdr > 15) {
				t.Errorf("source %d: %.1f dB", j, sdr)
			}
		}
		problem.Progress = nil
		if fresh, _ := patchyProblem(); !reflect.DeepEqual(problem, fresh) {
			t.Error("the problem was changed")
		}
		problem.Threads = 3
		if again, _ := algorithm.Recover(t.Context(), problem); !reflect.DeepEqual(again, estimates) {
			t.Error("one thread and three differ")
		}
	})
}

func TestAlgorithmsMakeSilenceOfSilence(t *testing.T) {
	forAlgorithms(t, func(t *testing.T, algorithm recovery.Algorithm) {
		for _, frames := range []int{0, 1, 700} {
			unsampled := recovery.Source{Tracks: make([]recovery.Track, 1)}
			problem := &recovery.Problem{SampleRate: 4000, Mixture: audio.NewBuffer(1, frames), Sources: []recovery.Source{unsampled, unsampled}}
			if estimates, err := algorithm.Recover(t.Context(), problem); err != nil || !reflect.DeepEqual(estimates, problem.NewEstimates()) {
				t.Errorf("%d frames: not silence; error %v", frames, err)
			}
		}
	})
}

func TestAlgorithmsStopWhenCancelled(t *testing.T) {
	forAlgorithms(t, func(t *testing.T, algorithm recovery.Algorithm) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		problem, _ := patchyProblem()
		reports := 0
		problem.Progress = func(float64) { reports++; cancel() }
		if _, err := algorithm.Recover(ctx, problem); !errors.Is(err, context.Canceled) || reports != 1 {
			t.Errorf("went on for %d steps, and returned %v", reports, err)
		}
	})
}
