package model

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Posterior is the E-step of one kind of problem: it holds what was observed.
type Posterior interface {
	// Expect conditions sources with the given variances on the observations.
	// The evidence it returns is valid until the next call.
	Expect(ctx context.Context, variance Tensor) (Evidence, error)
}

// Schedule says how long Learn works.
type Schedule struct {
	Rounds int // E-steps
	Sweeps int // updates after each E-step
	// Momentum, from 0 to below 1, carries on that share of each round's change
	// in the logarithm of the factors. It is 0 in the papers.
	Momentum float64
	// AfterRound, if set, is called with the number of rounds done.
	AfterRound func(done int)
}

// Learn fits ntf to what posterior has observed, by generalised EM.
func Learn(ctx context.Context, ntf *NTF, posterior Posterior, schedule Schedule) error {
	learner := Learner{NTF: ntf, Posterior: posterior, Sweeps: schedule.Sweeps, Momentum: schedule.Momentum}
	variance := ntf.NewTensor()
	for round := range schedule.Rounds {
		if _, err := learner.Round(ctx, variance); err != nil {
			return err
		}
		if schedule.AfterRound != nil {
			schedule.AfterRound(round + 1)
		}
	}
	return nil
}

// Learner runs generalised EM one round at a time, for callers that do other
// work between rounds. Sweeps and Momentum are as in [Schedule].
type Learner struct {
	NTF       *NTF
	Posterior Posterior
	Sweeps    int
	Momentum  float64

	rounds   int
	previous *NTF // as the round before last left it
}

// Round takes an E-step and an M-step. It leaves in variance the variances of
// the E-step, and returns that step's evidence.
func (l *Learner) Round(ctx context.Context, variance Tensor) (Evidence, error) {
	if l.Momentum > 0 && l.rounds == 1 {
		l.previous = l.NTF.Clone()
	} else if l.previous != nil {
		l.NTF.extrapolate(l.previous, float32(l.Momentum))
	}
	l.rounds++
	if err := l.NTF.Variances(ctx, variance); err != nil {
		return Evidence{}, err
	}
	evidence, err := l.Posterior.Expect(ctx, variance) // E-step
	if err != nil {
		return Evidence{}, err
	}
	return evidence, l.NTF.Fit(ctx, evidence, l.Sweeps) // M-step
}

// extrapolate moves the factors on in the direction they came from previous,
// and leaves in previous where they were.
func (m *NTF) extrapolate(previous *NTF, momentum float32) {
	for i, factor := range m.factors() {
		kernel.Extrapolate(factor.Data, previous.factors()[i].Data, momentum)
	}
}
