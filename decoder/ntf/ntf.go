// Package ntf is the default recovery algorithm for cs streams.
//
// Like the paper's, it learns an NTF model of the stems by generalised EM. Its
// E-step is approximate message passing, whose cost hardly depends on the number
// of samples: docs/cs.md explains it, and each other departure from the paper.
package ntf

import (
	"context"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/gamp"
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
	return gamp.Recover(ctx, problem, gamp.Plain(problem))
}

// Oracle recovers the sources as [Algorithm] does, but takes their variances
// from the true sources, given as [source][channel][time] over the problem's
// span. It bounds what a better model could gain from the same samples.
func Oracle(ctx context.Context, problem *recovery.Problem, truth [][][]float32) ([][][]float32, error) {
	return gamp.Oracle(ctx, problem, truth)
}
