// Package gamp recovers sources from their mixture and a few samples of each, by
// generalised approximate message passing (Rangan, 2011). It is the engine of
// package decoder/ntf, and stands apart so that its training command can reach it.
//
// Random samples of a track tell about as much as the whole track would under
// white noise. So a round costs the same at any rate, where the exact E-step is
// cubic in it:
//
//  1. Each sample is set against the estimate, less the part that the sample
//     itself caused (the Onsager term). That innovation, over its variance, is
//     the sample's scaled residual.
//  2. The estimate plus the residuals is transformed. That is a pseudo-observation
//     of the track's spectrum, under white noise of a known level in each frame.
//  3. The prior, an NTF that all tracks share, learns from these and the mixture.
//  4. The posterior mean goes back to time, and its variance to each sample.
package gamp

import (
	"context"

	"github.com/csiss/csiss/decoder/recovery"
)

// Oracle is [Recover] with the variances of the true sources, which are given as [source][channel][time].
func Oracle(ctx context.Context, problem *recovery.Problem, truth [][][]float32) ([][][]float32, error) {
	if empty(problem) {
		return problem.NewEstimates(), nil
	}
	how := Plain(problem)
	for i := range how.windows {
		how.windows[i].detail = allHertz // no bands
	}
	s, views, err := prepare(ctx, problem, how)
	if err != nil {
		return nil, err
	}
	s.learnPanning(func(source, channel int) []float32 {
		if source < len(truth) {
			return truth[source][channel]
		}
		return nil
	})
	for _, v := range views {
		for source, channels := range truth {
			v.setOracle(source, channels)
		}
	}
	return s.iterate(ctx, problem, views, how.freeRounds+how.rounds, func(int) error { return nil })
}

func empty(problem *recovery.Problem) bool { return problem.Frames() == 0 || len(problem.Sources) == 0 }
