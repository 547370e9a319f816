package declip

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// passage is the damaged part of a block, in one channel or a stereo pair.
type passage struct {
	Options
	sampleRate int
	signals    [][]float32 // scaled to a peak near 1
	damage     [][]model.Damage
	levels     [][2][]float32      // as in marked, in the scale of signals
	advance    func(share float64) // adds to the work that is done
}

// mend restores the signals of one or two channels in place.
func mend(ctx context.Context, channels []marked, sampleRate int, options Options, report func(done float64)) error {
	var samples [][]float32
	var damage [][]model.Damage
	for _, channel := range channels {
		samples, damage = append(samples, channel.signal), append(damage, channel.damage)
	}
	spans := damagedSpans(damage, int(marginSeconds*float64(sampleRate)))
	if len(spans) == 0 {
		return nil
	}

	// The spans are joined end to end. A seam is too far from any damage to disturb it.
	var done float64
	p := passage{Options: options, sampleRate: sampleRate}
	p.advance = func(share float64) { done += share; report(min(done, 1)) }
	var peak float32
	for c, channel := range channels {
		p.signals, p.damage = append(p.signals, joined(channel.signal, spans)), append(p.damage, joined(channel.damage, spans))
		p.levels = append(p.levels, [2][]float32{joined(channel.levels[0], spans), joined(channel.levels[1], spans)})
		peak = max(peak, kernel.MaxAbs(p.signals[c]))
	}
	// A power of two scales without rounding, so the level stays exactly where it was.
	scale := float32(math.Ldexp(1, min(max(math.Ilogb(float64(peak)), -126), 126)))
	for c, signal := range p.signals {
		kernel.Scale(signal, signal, 1/scale)
		for _, levels := range p.levels[c] {
			kernel.Scale(levels, levels, 1/scale)
		}
	}

	estimates, err := p.estimate(ctx)
	if err != nil {
		return err
	}
	for c, estimate := range estimates {
		for _, span := range spans {
			for t := span.start; t < span.end; t++ {
				kind := damage[c][t]
				if kind != model.Intact && options.Constraint == model.Unconstrained {
					kind = model.Missing
				}
				samples[c][t] = kind.Allowed(scale*estimate[t-span.start], samples[c][t])
			}
			estimate = estimate[span.end-span.start:]
		}
	}
	return nil
}

type span struct{ start, end int }

func joined[T float32 | model.Damage](values []T, spans []span) (parts []T) {
	for _, span := range spans {
		parts = append(parts, values[span.start:span.end]...)
	}
	return parts
}

// damagedSpans returns the times that are within margin of damage in any channel.
func damagedSpans(damage [][]model.Damage, margin int) (spans []span) {
	const cell = 256
	length := len(damage[0])
	for t := 0; t < length; t += cell {
		if !anyDamage(damage, t, min(t+cell, length)) {
			continue
		}
		start, end := max(t-margin, 0), min(t+cell+margin, length)
		if last := len(spans) - 1; last >= 0 && spans[last].end >= start {
			spans[last].end = end
		} else {
			spans = append(spans, span{start, end})
		}
	}
	return spans
}

func anyDamage(damage [][]model.Damage, start, end int) bool {
	return slices.ContainsFunc(damage, func(channel []model.Damage) bool { return slices.Max(channel[start:end]) != model.Intact })
}

// estimate runs the preset's stages.
func (p *passage) estimate(ctx context.Context) ([][]float32, error) {
	plan := plans[p.Preset]
	if p.Preset == Paper {
		return p.posteriorMean(ctx, plan, plan.resolutions[0], nil, 1)
	}
	start := p.newSparseStart()
	plan = plan.suited(start.severity)
	share := 1 / plan.work()
	losses, gain, err := p.crossValidate(ctx, plan, share)
	if err != nil {
		return nil, err
	}
	if p.Constraint == model.CovarianceProjection {
		plan = plan.roughened(gain, start.severity)
	}
	guess, err := p.blend(losses, func(i int) ([][]float32, error) {
		return start.solve(ctx, plan.resolutions[i], plan.dense, plan.effort, share)
	})
	if err != nil {
		return nil, err
	}

	var modelled []resolution
	var theirLosses [][]float64
	for i, resolution := range plan.resolutions {
		if resolution.modelled {
			modelled, theirLosses = append(modelled, resolution), append(theirLosses, losses[i])
		}
	}
	if modelled == nil {
		return guess, nil
	}
	means, err := p.blend(theirLosses, func(i int) ([][]float32, error) {
		return p.posteriorMean(ctx, plan, modelled[i], guess, modelWork*share)
	})
	if err != nil {
		return nil, err
	}
	for c, mean := range means {
		kernel.Combine(mean, mean, guess[c], 1-plan.sparseShare, plan.sparseShare)
	}
	return means, nil
}
