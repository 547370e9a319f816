// Package ntf is the default recovery algorithm for cs streams.
//
// Like the paper's, it learns an NTF model of the stems by generalised EM. Its
// E-step is approximate message passing, whose cost hardly depends on the number
// of samples. In stereo, a small trained network then gives each stem a full
// covariance. docs/cs.md explains each departure from the paper.
package ntf

import (
	"context"

	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/decoder/recovery"
)

// Algorithm implements [recovery.Algorithm].
type Algorithm struct{}

// Name returns "ntf".
func (Algorithm) Name() string { return "ntf" }

// Description says what the algorithm does.
func (Algorithm) Description() string {
	return "learns an NTF model of the stems by GEM, with message passing as its E-step"
}

// Recover estimates the sources of a problem.
func (Algorithm) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	return gamp.Recover(ctx, problem, gamp.Default(problem))
}

// Plain is [Algorithm] with no trained network, and with windows of fixed, equal weights.
type Plain struct{}

// Name returns "plain-ntf".
func (Plain) Name() string { return "plain-ntf" }

// Description says what the algorithm does.
func (Plain) Description() string { return "ntf with nothing trained: the NTF alone is the model" }

// Recover estimates the sources of a problem.
func (Plain) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	return gamp.Recover(ctx, problem, gamp.Plain(problem))
}

// Oracle recovers the sources as [Plain] does, but takes their variances
// from the true sources, given as [source][channel][time] over the problem's
// span. It bounds what a better model could gain from the same samples.
func Oracle(ctx context.Context, problem *recovery.Problem, truth [][][]float32) ([][][]float32, error) {
	return gamp.Oracle(ctx, problem, truth)
}
