package declip

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

const (
	roundSweeps = 3
	// exactLimit is the system at which a solve costs about as much as iteration.
	exactLimit = 256
	seed       = 1
)

// posteriorMean learns one NTF for the passage's channels, from a guess of them
// or, if that is nil, as the paper does. It returns the posterior mean.
func (p *passage) posteriorMean(ctx context.Context, plan plan, resolution resolution, guess [][]float32, share float64) ([][]float32, error) {
	framing := model.NewFraming(p.sampleRate, resolution.seconds, plan.overlap)
	channels := make([]*model.DamagedMixture, len(p.signals))
	for c, signal := range p.signals {
		channel := model.NewDamagedMixture(framing, signal, p.damage[c])
		channel.Constraint, channel.Threads = p.Constraint, p.Threads
		if guess != nil {
			channel.Guess, channel.Barrier, channel.ExactLimit, channel.Rough = guess[c], plan.barrier, exactLimit, plan.rough
		}
		channels[c] = channel
	}
	posterior, start := model.Channels(channels...), guess
	if guess == nil {
		posterior, start = model.PlainEM(posterior), p.signals
	}
	share /= float64(plan.rounds + plan.refinements + 1)

	variance := framing.Power(start...)
	components := plan.components
	if guess != nil {
		// On a short passage, many components would only copy the guess and its errors.
		seconds := float64(len(guess[0])) / float64(p.sampleRate)
		components = min(components, max(int(seconds*seconds), 2))
	}
	ntf := p.Dictionary.NewNTF(variance, p.sampleRate, components, seed)
	ntf.Threads = p.Threads
	if guess != nil {
		kernel.AddConst(variance.Data, variance.Data, ntf.Floor)
		if err := ntf.Fit(ctx, model.Evidence{Power: variance}, plan.startSweeps); err != nil {
			return nil, err
		}
	}
	schedule := model.Schedule{Rounds: plan.rounds, Sweeps: roundSweeps, AfterRound: func(int) { p.advance(share) }}
	if err := model.Learn(ctx, ntf, posterior, schedule); err != nil {
		return nil, err
	}
	if err := ntf.Variances(ctx, variance); err != nil {
		return nil, err
	}
	for range plan.refinements {
		step := model.Refinement{Steps: 1, Floor: ntf.Floor, Threads: p.Threads, FrameReach: plan.overlap / 2, BinReach: 1}
		if err := model.Refine(ctx, variance, posterior, step); err != nil {
			return nil, err
		}
		p.advance(share)
	}

	means := make([][]float32, len(channels))
	for c, channel := range channels {
		var err error
		if means[c], err = channel.Mixture(ctx, variance.Slice(c, c+1)); err != nil {
			return nil, err
		}
	}
	p.advance(share)
	return means, nil
}
