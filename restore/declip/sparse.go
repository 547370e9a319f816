package declip

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/sparse"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/internal/stereo"
)

// sparseStart is a passage as a problem for the sparse solver.
type sparseStart struct {
	*passage
	problem sparse.Problem
	// A stereo pair is shrunk along its principal axes, so that each channel
	// tells of the other.
	axes     stereo.Axes
	level    float64 // the mean square of the clipped samples
	severity float64 // the clipped share of the worst quarter second
}

func (p *passage) newSparseStart() *sparseStart {
	s := &sparseStart{passage: p, axes: stereo.Principal(p.signals)}
	var low, high [][]float32
	var clipped int
	for c, signal := range p.signals {
		low, high = append(low, kernel.Make[float32](len(signal))), append(high, kernel.Make[float32](len(signal)))
		for t, kind := range p.damage[c] {
			if kind != model.Intact {
				s.level += float64(signal[t] * signal[t])
				clipped++
				if p.Constraint == model.Unconstrained || p.Constraint == model.IgnoredProjection {
					kind = model.Missing
				}
			}
			low[c][t], high[c][t] = kind.Allowed(-math.MaxFloat32, signal[t]), kind.Allowed(math.MaxFloat32, signal[t])
		}
		s.severity = max(s.severity, worstShare(p.damage[c], max(p.sampleRate/4, 1)))
		s.problem.Start = append(s.problem.Start, slices.Clone(signal))
	}
	s.level = max(s.level/float64(clipped), 1e-12)
	s.axes.Turn(s.problem.Start)
	s.problem.Open = func(start, end int) bool { return anyDamage(p.damage, start, end) }
	s.problem.Project = func(stretch [][]float32, start int) {
		s.axes.TurnBack(stretch)
		for c, x := range stretch {
			kernel.Confine(x, low[c][start:], high[c][start:])
		}
		s.axes.Turn(stretch)
	}
	return s
}

func worstShare(damage []model.Damage, length int) float64 {
	worst := 0
	for stretch := range slices.Chunk(damage, length) {
		count := 0
		for _, kind := range stretch {
			if kind != model.Intact {
				count++
			}
		}
		worst = max(worst, count)
	}
	return float64(worst) / float64(min(length, len(damage)))
}

func (s *sparseStart) solve(ctx context.Context, resolution resolution, dense bool, effort, share float64) ([][]float32, error) {
	// Under heavy clipping the signal is far above the level, and has far to go.
	// Each pair of values was tuned on the survey's recordings, at 10 dB and at 1 dB.
	heavy := math.Pow(s.severity, 4)
	between := func(light, severe float64) float64 { return light + heavy*(severe-light) }
	steps := int(effort * between(100, 500))
	signals, err := sparse.Solver{
		Window: window(s.sampleRate, resolution.seconds), Narrow: resolution.narrow, Dense: dense, Steps: steps,
		First:    s.level * math.Pow(10, between(5, 24)/10),
		Last:     s.level * math.Pow(10, between(-52, -32)/10),
		Momentum: between(0.95, 1), Threads: s.Threads,
		AfterStep: func() { s.advance(share / float64(steps)) },
	}.Solve(ctx, s.problem)
	if err == nil {
		s.axes.TurnBack(signals)
	}
	return signals, err
}
