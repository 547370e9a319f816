package inpaint

import (
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/internal/stereo"
)

// passage is some gaps with the sound around them, in one channel or a stereo pair.
type passage struct {
	Options
	sampleRate int
	lost       [][]span // in each channel

	gaps   []span // lost in any channel
	damage []model.Damage
}

// mend fills the gaps of samples in place.
func (p *passage) mend(ctx context.Context, samples [][]float32) error {
	p.gaps, p.damage = merged(slices.Concat(p.lost...)), make([]model.Damage, len(samples[0]))
	for _, gap := range p.gaps {
		for t := gap.start; t < gap.end; t++ {
			p.damage[t] = model.Missing
		}
	}
	signals := audio.NewBuffer(len(samples), len(p.damage))
	var peak float32
	for c, signal := range signals {
		copy(signal, samples[c])
		for _, gap := range p.gaps {
			clear(signal[gap.start:gap.end])
		}
		peak = max(peak, kernel.MaxAbs(signal))
	}
	if peak > 1e-30 { // otherwise the gaps are in silence, and stay silent
		for _, signal := range signals {
			kernel.Scale(signal, signal, 1/peak)
		}
		axes := stereo.Principal(signals)
		axes.Turn(signals)
		if err := p.estimate(ctx, signals); err != nil {
			return err
		}
		axes.TurnBack(signals)
		for _, signal := range signals {
			kernel.Scale(signal, signal, peak)
		}
		if len(signals) == 2 {
			p.borrow(signals, samples)
		}
	}
	// A recording that fits in integers still does, so it need not be turned down.
	limit := float32(1 - 1.0/(1<<15))
	if peak > 1 {
		limit = peak
	}
	for c, lost := range p.lost {
		for _, gap := range lost {
			kernel.Clamp(samples[c][gap.start:gap.end], signals[c][gap.start:], -limit, limit)
		}
	}
	return nil
}

// borrow improves the estimate of a gap where the other channel is intact. That
// channel was estimated too, so its error is known, and the two errors are
// alike as far as the channels are.
func (p *passage) borrow(estimates, recorded [][]float32) {
	reach := int64(p.sampleRate / 50)
	for c, lost := range p.lost {
		own, other := estimates[c], estimates[1-c]
		for _, gap := range lost {
			// Differences stand in for the part of the sound that is hard to predict.
			var cross, energy float64
			for t := max(gap.start-reach, 1); t < min(gap.end+reach, int64(len(own))); t++ {
				step := float64(other[t] - other[t-1])
				cross, energy = cross+step*float64(own[t]-own[t-1]), energy+step*step
			}
			if energy == 0 || len(within(p.lost[1-c], gap)) > 0 {
				continue
			}
			share := float32(min(max(cross/energy, -2), 2))
			for t := gap.start; t < gap.end; t++ {
				own[t] += share * (recorded[1-c][t] - other[t])
			}
		}
	}
}
