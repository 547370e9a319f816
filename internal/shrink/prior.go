package shrink

import (
	"context"

	"github.com/csiss/csiss/model"
)

// Prior says that coefficients are independent Gaussians, and finds their variances.
type Prior interface {
	// Fit replaces the coefficients' powers, to which floor was added, with their variances.
	Fit(ctx context.Context, power model.Tensor, floor float32) error
}

// LowRank is the prior of LRTFS: the variances are an IS-NMF of the powers.
type LowRank struct {
	NTF    *model.NTF
	Sweeps int // updates of the factors in each round
	// Slack, below 1, is the share of the floor that the components must explain,
	// the rest being a constant of the model. It gives spare components something
	// to do besides splitting a note; where none is spare, 0 fits best.
	Slack float32
}

// NewLowRank returns the prior started from the complex SVD of a layer's coefficients.
func NewLowRank(ctx context.Context, layer *Layer, rank, sweeps int) (LowRank, error) {
	ntf, err := model.NewNTFFromSVD(ctx, layer.Re, layer.Im, rank)
	if err != nil {
		return LowRank{}, err
	}
	ntf.Threads = len(layer.frames)
	if layer.shape.Tracks == 1 {
		for k := range rank {
			ntf.Fix(k, model.FactorQ) // it would only trade scale with W
		}
	}
	return LowRank{NTF: ntf, Sweeps: sweeps}, nil
}

// Fit updates the factors from where they are.
func (p LowRank) Fit(ctx context.Context, power model.Tensor, floor float32) error {
	p.NTF.Floor = (1 - p.Slack) * floor
	if err := p.NTF.Fit(ctx, model.Evidence{Power: power}, p.Sweeps); err != nil {
		return err
	}
	return p.NTF.Variances(ctx, power)
}

// Sparse is the prior of type-I sparse Bayesian learning: every coefficient has
// a variance of its own.
type Sparse struct{}

// Fit has nothing to do: the likeliest variance is the power.
func (Sparse) Fit(context.Context, model.Tensor, float32) error { return nil }

// Known is an oracle: the variances are given.
type Known struct{ Variance model.Tensor }

// Fit ignores the powers.
func (p Known) Fit(_ context.Context, power model.Tensor, _ float32) error {
	copy(power.Data, p.Variance.Data)
	return nil
}
