// Package lrtfs recovers sources by low-rank time-frequency synthesis. It is
// compressive LRTFS with the mixture and the samples as its measurements, and
// one NTF for the variances of all the sources' synthesis coefficients.
package lrtfs

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/model"
)

// Algorithm is the joint estimate of the coefficients and their variances.
type Algorithm struct{}

// Name returns "lrtfs".
func (Algorithm) Name() string { return "lrtfs" }

// Description says what the algorithm does.
func (Algorithm) Description() string {
	return "low-rank time-frequency synthesis: Gabor coefficients and their NTF variances, by iterative shrinkage"
}

const (
	windowSeconds = 0.128
	rank          = 32
	sweeps        = 4
)

// lambdaValues is how many values of λ each preset goes through.
var lambdaValues = map[recovery.Preset]int{recovery.Fast: 8, recovery.Default: 20, recovery.Best: 50}

// Recover estimates all tracks together. A noisy mixture's noise is one more source.
func (Algorithm) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	sources := problem.Sources
	if problem.Noise != nil {
		sources = append(slices.Clip(sources), recovery.Source{Tracks: problem.Noise})
	}
	shape := shrink.Shape{Tracks: len(sources) * len(problem.Mixture), Length: problem.Frames()}
	var energy float64
	for _, signal := range problem.Mixture {
		for _, x := range signal {
			energy += float64(x) * float64(x)
		}
	}
	estimates := problem.NewEstimates()
	if energy < 1e-60 || len(problem.Sources) == 0 {
		return estimates, ctx.Err()
	}
	gain := float32(math.Sqrt(float64(shape.Tracks*shape.Length) / energy)) // gives the mean track a power near 1
	observed := newObservation(problem.Mixture, sources, gain)

	layer := shrink.NewLayer(shape, model.NewFraming(problem.SampleRate, windowSeconds, 2).Size, problem.Threads)
	share, noise := sampling(problem)
	layer.Floor = float32(0.06 / share)
	schedule := shrink.Schedule{
		From: 0.1, To: min(max(0.04*noise*float64(gain)*float64(gain), 1e-8), 1e-3),
		Values: max(lambdaValues[problem.Preset], 1), Rounds: 1, Steps: shrink.StepsFor(share),
	}
	start := shape.NewSignal()
	observed.Residual(start)
	err := layer.Analyze(ctx, start)
	if err != nil {
		return nil, err
	}
	if layer.Prior, err = shrink.NewLowRank(ctx, layer, rank, sweeps); err != nil {
		return nil, err
	}
	schedule.AfterValue = func(done int, _ float64) error {
		problem.Report(float64(done) / float64(schedule.Values))
		return nil
	}
	if err := shrink.NewSolver(observed, layer).Run(ctx, schedule); err != nil {
		return nil, err
	}
	tracks, err := layer.Signal(ctx)
	if err != nil {
		return nil, err
	}
	for source, estimate := range estimates {
		for channel, signal := range estimate {
			kernel.Scale(signal, tracks[channel*len(sources)+source], 1/gain)
		}
	}
	return estimates, nil
}

// sampling returns the share of the sources' samples that the stream holds, and
// the variance of their quantisation. The share sets the amount of work, so it
// is taken to be no less than 2 %.
func sampling(problem *recovery.Problem) (share, noise float64) {
	var count float64
	for _, source := range problem.Sources {
		for _, track := range source.Tracks {
			for _, step := range track.Steps {
				count++
				noise += float64(step) * float64(step) / 12
			}
		}
	}
	return max(count/float64(len(problem.Sources)*len(problem.Mixture))/float64(problem.Frames()), 0.02), noise / max(count, 1)
}
