// Package shrink is the solver of low-rank time-frequency synthesis (Févotte
// and Kowalski). It explains observations b of a signal as
//
//	b = A·Σ Φ·α + e
//
// with one tight Gabor frame Φ for each layer and noise e of variance λ, and
// finds the joint maximum-likelihood estimate by turns: the variances of the
// coefficients α, then α by accelerated iterative shrinkage.
package shrink

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Observation is what was measured of the signal, through an operator A whose
// rows are orthonormal.
type Observation interface {
	// Residual replaces estimate with Aᴴ·(b − A·estimate).
	Residual(estimate [][]float32)
}

// Direct observes the signal itself: A is the identity.
type Direct [][]float32

// Residual subtracts the estimate from the signal.
func (d Direct) Residual(estimate [][]float32) {
	for i, plane := range estimate {
		kernel.Sub(plane, d[i], plane)
	}
}

// Schedule lowers λ by equal ratios, and starts each value from the last one's result.
type Schedule struct {
	From, To float64 // the first and last λ
	Values   int     // how many; one means To alone
	Rounds   int     // for each λ: turns between the variances and the coefficients
	Steps    int     // of shrinkage in each round
	// AfterValue, if set, is called with the number of values done and the last of them.
	AfterValue func(done int, lambda float64) error
}

// Solver holds the state of one estimate.
type Solver struct {
	observation        Observation
	layers             []*Layer
	estimate, residual [][]float32
	steps              int // since the acceleration began
}

// NewSolver returns a solver that starts from the layers' present coefficients and priors.
func NewSolver(observation Observation, layers ...*Layer) *Solver {
	shape := layers[0].shape
	return &Solver{observation: observation, layers: layers, estimate: shape.NewSignal(), residual: shape.NewSignal()}
}

// Run is the paper's Algorithm 1, or for a real signal Algorithm 2, at each λ of a schedule.
func (s *Solver) Run(ctx context.Context, schedule Schedule) error {
	for value := range schedule.Values {
		lambda := schedule.To
		if left := schedule.Values - 1 - value; left > 0 {
			lambda *= math.Pow(schedule.From/schedule.To, float64(left)/float64(schedule.Values-1))
		}
		for range schedule.Rounds {
			for _, layer := range s.layers {
				if err := layer.adapt(ctx, float32(lambda)); err != nil {
					return err
				}
			}
			s.steps = 0
			for range schedule.Steps {
				if err := s.Step(ctx, float32(lambda)); err != nil {
					return err
				}
			}
		}
		if schedule.AfterValue != nil {
			if err := schedule.AfterValue(value+1, lambda); err != nil {
				return err
			}
		}
	}
	return nil
}

// Step descends, shrinks and accelerates once, with the variances as they are.
func (s *Solver) Step(ctx context.Context, lambda float32) error {
	if s.steps == 0 {
		for _, layer := range s.layers {
			copy(layer.aheadRe.Data, layer.Re.Data)
			copy(layer.aheadIm.Data, layer.Im.Data)
		}
		if err := s.synthesize(ctx, s.estimate); err != nil {
			return err
		}
	}
	s.estimate, s.residual = s.residual, s.estimate
	s.observation.Residual(s.residual)
	silence(s.estimate)
	// Each frame is tight and A has norm 1, so L is the number of layers.
	size := 1 / float32(len(s.layers))
	momentum := float32(s.steps+1) / float32(s.steps+5)
	s.steps++
	for _, layer := range s.layers {
		if err := layer.step(ctx, s.estimate, s.residual, lambda, size, momentum); err != nil {
			return err
		}
	}
	return nil
}

// Objective returns the negative logarithm of the joint likelihood, less its constant.
func (s *Solver) Objective(ctx context.Context, lambda float64) (float64, error) {
	if err := s.synthesize(ctx, s.residual); err != nil {
		return 0, err
	}
	s.observation.Residual(s.residual)
	var objective float64
	for _, plane := range s.residual {
		for _, x := range plane {
			objective += float64(x) * float64(x) / lambda
		}
	}
	if !s.layers[0].shape.Complex {
		objective /= 2
	}
	for _, layer := range s.layers {
		objective += layer.penalty(float32(lambda))
	}
	return objective, nil
}

func (s *Solver) synthesize(ctx context.Context, signal [][]float32) error {
	silence(signal)
	for _, layer := range s.layers {
		if err := layer.addTo(ctx, signal); err != nil {
			return err
		}
	}
	return nil
}

func silence(signal [][]float32) {
	for _, plane := range signal {
		clear(plane)
	}
}
