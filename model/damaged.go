package model

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
)

// Damage is what became of one sample.
type Damage uint8

// The kinds of damage.
const (
	Intact       Damage = iota
	Missing             // the sample at hand says nothing
	ClippedAbove        // the true sample is at least the one at hand
	ClippedBelow        // the true sample is at most the one at hand
)

// Allowed returns the value nearest to estimate that a sample can have had,
// given the value at hand.
func (d Damage) Allowed(estimate, atHand float32) float32 {
	if d == Intact || d == ClippedAbove && estimate < atHand || d == ClippedBelow && estimate > atHand {
		return atHand
	}
	return estimate
}

// Constraint is a way to use the knowledge that clipped samples lay beyond the
// level, which a Gaussian posterior cannot hold.
type Constraint int

// The four ways of the declipping paper, from the best.
const (
	// CovarianceProjection takes samples that would fall short as known to be at
	// the level, and solves again until none does.
	CovarianceProjection Constraint = iota
	// SignalProjection moves them to the level, in every round.
	SignalProjection
	// IgnoredProjection moves them to the level only in the final estimate.
	IgnoredProjection
	// Unconstrained treats clipped samples as missing.
	Unconstrained
)

var constraintNames = []string{"covariance", "signal", "ignored", "unconstrained"}

// String returns the name that ParseConstraint takes.
func (c Constraint) String() string {
	if c < 0 || int(c) >= len(constraintNames) {
		return fmt.Sprintf("Constraint(%d)", int(c))
	}
	return constraintNames[c]
}

// ParseConstraint returns the way named covariance, signal, ignored or
// unconstrained. A name may end in "-projection".
func ParseConstraint(name string) (Constraint, error) {
	if i := slices.Index(constraintNames, strings.TrimSuffix(strings.ToLower(name), "-projection")); i >= 0 {
		return Constraint(i), nil
	}
	return 0, fmt.Errorf("unknown constraint %q: choose covariance, signal, ignored or unconstrained", name)
}

// DamagedMixture is the posterior of one source, or of several that were added
// up, given a signal with missing or clipped samples: the E-step of inpainting,
// declipping, compressive-sampling recovery and joint separation. The number of
// sources is the number of tracks in the variances.
//
// Each frame solves for its damaged samples or for its intact ones, whichever
// are fewer. A frame without damage costs no solve and no transform.
type DamagedMixture struct {
	Constraint Constraint
	// ExactLimit is the largest system that is solved exactly, at a cost cubic in
	// its size; 0 means 1024. Beyond it the mean is found by iteration with FFTs,
	// and the variance is approximate.
	ExactLimit int
	// Barrier, if above zero, departs from the paper's CovarianceProjection. It
	// keeps clipped samples off the level with a logarithmic barrier of this
	// weight, as the mean of a truncated Gaussian is; about 0.06 suits music.
	// Frames with clipping are then always solved by iteration.
	Barrier float32
	// Guess, if set, is an estimate of the whole signal. Iteration starts from it.
	Guess []float32
	// Rough shortens the iteration from Guess to under a third. That loses nothing on a
	// dense mix, whose own uncertainty is far greater, but does on a few pure tones.
	Rough bool
	// Threads limits the goroutines at work; 0 means every core.
	Threads int

	framing Framing
	signal  []float32
	damage  []Damage
	damaged []bool   // for each frame
	mixture Evidence // of one track; rows of frames without damage never change
	sources Evidence
	workers []*damagedWorker
}

// NewDamagedMixture returns the posterior for a signal and the damage of each
// of its samples.
func NewDamagedMixture(framing Framing, signal []float32, damage []Damage) *DamagedMixture {
	if len(signal) != len(damage) {
		panic("model: the signal and its damage differ in length")
	}
	d := &DamagedMixture{framing: framing, signal: slices.Clone(signal), damage: slices.Clone(damage)}
	d.damaged = make([]bool, framing.Frames(len(signal)))
	for t, kind := range damage {
		if kind == Missing {
			d.signal[t] = 0
		}
		if first := t / framing.Hop; kind != Intact {
			for n := first + framing.Size/framing.Hop - 1; n >= first && !d.damaged[n]; n-- {
				d.damaged[n] = true
			}
		}
	}
	return d
}

// Expect returns the evidence for the marginal likelihood; see [PlainEM].
func (d *DamagedMixture) Expect(ctx context.Context, variance Tensor) (Evidence, error) {
	d.prepare(variance)
	if d.mixture.Power.Data == nil {
		d.mixture.Power = d.framing.Power(d.signal)
		d.mixture.Weight.shapeLike(d.mixture.Power)
		kernel.Fill(d.mixture.Weight.Data, 1)
	}
	evidence := d.mixture
	if variance.Tracks > 1 {
		d.sources.shapeLike(variance)
		evidence = d.sources
	}
	constraint := d.Constraint
	if constraint == IgnoredProjection {
		constraint = Unconstrained
	}
	err := parallel.For(ctx, d.Threads, variance.Frames, func(worker, n int) {
		w := d.worker(worker)
		power, weight := d.mixture.Power.Row(0, n), d.mixture.Weight.Row(0, n)
		if d.damaged[n] && w.findMean(variance, n, constraint) {
			kernel.Power(power, w.mean.Re, w.mean.Im)
			w.findWeight(weight)
		}
		if variance.Tracks == 1 {
			return
		}
		// Given the mixture, sources follow by the Wiener filter.
		w.sumVariances(variance, n)
		for j := range variance.Tracks {
			gain := w.wienerGain(variance, j, n)
			kernel.Mul(evidence.Weight.Row(j, n), gain, weight)
			kernel.Mul(gain, gain, gain)
			kernel.Mul(evidence.Power.Row(j, n), gain, power)
		}
	})
	return evidence, errors.Join(err, d.failure())
}

// Mixture returns the signal with each damaged sample replaced by its posterior
// mean. The others are exact.
func (d *DamagedMixture) Mixture(ctx context.Context, variance Tensor) ([]float32, error) {
	d.prepare(variance)
	mixture := make([]float32, len(d.signal))
	err := d.framing.forFramesApart(ctx, d.Threads, variance.Frames, func(worker, n int) {
		if w := d.worker(worker); d.damaged[n] && w.findMean(variance, n, d.Constraint) {
			w.stft.Synthesize(mixture, w.mean.Re, w.mean.Im, n)
		}
	})
	for t, kind := range d.damage {
		if kind == Intact || d.Constraint != Unconstrained {
			mixture[t] = kind.Allowed(mixture[t], d.signal[t])
		}
	}
	return mixture, errors.Join(err, d.failure())
}

// Sources returns the posterior mean of each source, in time. But for rounding,
// they sum to what Mixture returns.
func (d *DamagedMixture) Sources(ctx context.Context, variance Tensor) ([][]float32, error) {
	d.prepare(variance)
	sources := make([][]float32, variance.Tracks)
	for j := range sources {
		sources[j] = make([]float32, len(d.signal))
	}
	err := d.framing.forFramesApart(ctx, d.Threads, variance.Frames, func(worker, n int) {
		w := d.worker(worker)
		if !d.damaged[n] {
			w.stft.Analyze(w.mean.Re, w.mean.Im, d.signal, n)
		} else if !w.findMean(variance, n, d.Constraint) {
			return
		}
		w.sumVariances(variance, n)
		for j, source := range sources {
			w.part.SetWeighted(w.mean, w.wienerGain(variance, j, n))
			w.stft.Synthesize(source, w.part.Re, w.part.Im, n)
		}
	})
	return sources, errors.Join(err, d.failure())
}

func (d *DamagedMixture) prepare(variance Tensor) {
	d.framing.checkShape(variance, max(variance.Tracks, 1), len(d.signal))
	if workers := parallel.Workers(d.Threads); len(d.workers) != workers {
		d.workers = make([]*damagedWorker, workers)
	}
}

// failure returns, and forgets, what went wrong in any worker.
func (d *DamagedMixture) failure() (err error) {
	for _, w := range d.workers {
		if w != nil && w.err != nil {
			err, w.err = w.err, nil
		}
	}
	return err
}
