package model

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// PlainEM returns the same posterior with the papers' evidence: the posterior
// power, unweighted. Learning then takes several times more rounds.
func PlainEM(posterior Posterior) Posterior { return &plainEM{posterior: posterior} }

type plainEM struct {
	posterior Posterior
	power     Tensor
}

func (p *plainEM) Expect(ctx context.Context, variance Tensor) (Evidence, error) {
	evidence, err := p.posterior.Expect(ctx, variance)
	if err != nil || evidence.Weight.Data == nil {
		return evidence, err
	}
	p.power.shapeLike(variance)
	// The posterior variance is v·(1 − weight).
	power := p.power.Data
	kernel.Scale(power, evidence.Weight.Data, -1)
	kernel.AddConst(power, power, 1)
	kernel.Mul(power, power, variance.Data)
	kernel.Add(power, power, evidence.Power.Data)
	return Evidence{Power: p.power}, nil
}

// Channels joins posteriors that are independent given the variances, so that
// one NTF can span the channels of a recording. Each takes an equal share of
// the tracks, in order.
func Channels[P Posterior](channels ...P) Posterior {
	if len(channels) == 1 {
		return channels[0]
	}
	return &joined[P]{channels: channels}
}

type joined[P Posterior] struct {
	channels []P
	evidence Evidence
}

func (j *joined[P]) Expect(ctx context.Context, variance Tensor) (Evidence, error) {
	j.evidence.shapeLike(variance)
	for c, channel := range j.channels {
		first, end := c*variance.Tracks/len(j.channels), (c+1)*variance.Tracks/len(j.channels)
		part, err := channel.Expect(ctx, variance.Slice(first, end))
		if err != nil {
			return Evidence{}, err
		}
		copy(j.evidence.Power.Slice(first, end).Data, part.Power.Data)
		if weight := j.evidence.Weight.Slice(first, end).Data; part.Weight.Data == nil {
			kernel.Fill(weight, 1)
		} else {
			copy(weight, part.Weight.Data)
		}
	}
	return j.evidence, nil
}

// shapeLike gives t the shape of other, and keeps its contents if it had that shape.
func (t *Tensor) shapeLike(other Tensor) {
	if t.Tracks != other.Tracks || t.Frames != other.Frames || t.Bins != other.Bins {
		*t = NewTensor(other.Tracks, other.Frames, other.Bins)
	}
}

func (e *Evidence) shapeLike(variance Tensor) {
	e.Power.shapeLike(variance)
	e.Weight.shapeLike(variance)
}
