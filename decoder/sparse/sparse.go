// Package sparse recovers sources by social sparsity, with no NTF: it looks for
// the sources whose spectrograms are sparse in small neighbourhoods, among those
// that add up to the mixture and pass through the samples. The answers for
// several window lengths are averaged.
//
// Each channel is solved alone. A lossy mixture is taken as it is, so its noise
// is shared among the sources.
package sparse

import (
	"context"
	"fmt"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	social "github.com/csiss/csiss/internal/dsp/sparse"
	"github.com/csiss/csiss/model"
)

// Algorithm is social sparsity with the mixture as a constraint.
type Algorithm struct{}

// Name returns "sparse".
func (Algorithm) Name() string { return "sparse" }

// Description says what the algorithm does.
func (Algorithm) Description() string {
	return "social sparsity with the mixture as a constraint: a rival that learns no model"
}

// presets has the window lengths, in seconds, and the steps for each.
var presets = map[recovery.Preset]struct {
	windows []float64
	steps   int
}{
	recovery.Fast:    {[]float64{0.093}, 60},
	recovery.Default: {[]float64{0.032, 0.093, 0.256}, 100},
	recovery.Best:    {[]float64{0.016, 0.032, 0.064, 0.128, 0.256}, 250},
}

const (
	// The threshold falls between these shares of the mixture's mean power.
	firstThreshold, lastThreshold = 3e-2, 4e-4
	momentum                      = 0.9
)

// Recover implements [recovery.Algorithm].
func (Algorithm) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	preset, known := presets[problem.Preset]
	if !known {
		return nil, fmt.Errorf("sparse: unknown preset %v", problem.Preset)
	}
	estimates := problem.NewEstimates()
	done, total := 0, len(problem.Mixture)*len(preset.windows)*preset.steps
	solver := social.Solver{
		Narrow: true, Steps: preset.steps, Momentum: momentum, Threads: problem.Threads,
		AfterStep: func() { done++; problem.Report(float64(done) / float64(total)) },
	}
	for channel, mixture := range problem.Mixture {
		power := max(float64(kernel.Dot(mixture, mixture))/float64(max(len(mixture), 1)), 1e-20)
		solver.First, solver.Last = firstThreshold*power, lastThreshold*power
		constraints := newConstraints(problem, channel)
		for _, seconds := range preset.windows {
			solver.Window = model.NewFraming(problem.SampleRate, seconds, 2).Size
			sources, err := solver.Solve(ctx, constraints)
			if err != nil {
				return nil, err
			}
			for j, source := range sources {
				kernel.AddScaled(estimates[j][channel], source, 1/float32(len(preset.windows)))
			}
		}
	}
	return estimates, nil
}

// newConstraints returns one channel's problem: sources are pinned to their
// samples and silences, and the others share what is left of the mixture.
func newConstraints(problem *recovery.Problem, channel int) social.Problem {
	mixture := problem.Mixture[channel]
	var pinned, free [][]float32 // free is 1 or 0; pinned is 0 where free
	share := make([]float32, len(mixture))
	for _, source := range problem.Sources {
		track := source.Tracks[channel]
		values, mask := make([]float32, len(mixture)), make([]float32, len(mixture))
		kernel.Fill(mask, 1)
		for _, span := range track.Silent {
			clear(mask[span.Start:span.End])
		}
		for i, time := range track.Times {
			values[time], mask[time] = track.Values[i], 0
		}
		pinned, free = append(pinned, values), append(free, mask)
		kernel.Add(share, share, mask)
	}
	for t, count := range share {
		share[t] = 1 / max(count, 1)
	}
	project := func(stretch [][]float32, start int) {
		var buffer [1024]float32
		for from := 0; len(stretch) > 0 && from < len(stretch[0]); from += len(buffer) {
			at, left := start+from, buffer[:min(len(buffer), len(stretch[0])-from)]
			copy(left, mixture[at:])
			for j, x := range stretch {
				kernel.Pin(left, x[from:], free[j][at:], pinned[j][at:])
			}
			kernel.Mul(left, left, share[at:])
			for j, x := range stretch {
				kernel.MulAdd(x[from:from+len(left)], left, free[j][at:])
			}
		}
	}
	start := make([][]float32, len(pinned))
	for j := range start {
		start[j] = make([]float32, len(mixture))
	}
	project(start, 0)
	return social.Problem{Start: start, Project: project}
}
