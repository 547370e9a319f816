package search

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The search for the step, in exponents.
const (
	usualExponent  = payload.StepSteps
	finestExponent = -8 * payload.StepSteps
	// Nothing is coded at the last exponent.
	coarsestExponent = 1<<(payload.StepBits-1) - 1
	// Octaves of bytes and of error for each exponent, as measured around the usual rates.
	bytesSlope, errorSlope = 0.75 / payload.StepSteps, -1.4 / payload.StepSteps
)

const (
	// A pass aims headroom octaves under its bytes, and may stay shortfall octaves under them.
	headroom, shortfall = 0.008, 0.02
	// Among manySegments or more, few stay that far under, so each may stay further and spare a second pass.
	manySegments, shortfallOfMany = 12, 0.06
	// A payload with corrections is encoded again if it leaves more than these shares of its own bytes and of the song's.
	mostIdleOfSegment, mostIdleOfSong = 0.025, 0.0025
	// Nothing can make up for the last frame, and the model fits its fade badly, so more is kept for it.
	lastFrameMargin = 1.5
)

// meetBytes returns the outcome that just fits. Its payload is nil if none does.
func (p *passes) meetBytes(ctx context.Context) (outcome, error) {
	bytes := p.bytes
	p.demands[len(p.demands)-1] *= lastFrameMargin
	first, err := p.guessExponent(ctx)
	if err != nil {
		return outcome{}, err
	}
	search := secantSearch[outcome]{first, finestExponent, coarsestExponent, bytesSlope, max(p.shortfall, 3/float64(bytes+1))}
	target := 8 * float64(bytes) * math.Exp2(-max(p.headroom, 1/float64(bytes+1)))
	var steered *pacer
	try := func(exponent int) (outcome, float64, error) {
		steered = &pacer{demands: p.demands, target: target, reach: p.effort.paceReach}
		out, err := p.run(ctx, exponent, steered.price)
		return out, marginOctaves(out.bytes(), bytes), err
	}
	out, margin, err := try(search.first)
	if err != nil || margin >= 0 && margin <= search.tolerance {
		return out, err
	}
	// The pacer hid part of the miss, but has measured each frame.
	p.demands = append(steered.measured, p.demands[len(p.demands)-1]*steered.bits/steered.demand)
	miss := math.Log2((steered.head + kernel.Sum(p.demands)) / target)
	search.first = num.Clamp(search.first+int(miss/bytesSlope), finestExponent, coarsestExponent)
	out, met, err := search.solve(try)
	if !met {
		out = outcome{leastBytes: out.bytes()}
	}
	return out, err
}

// meetQuality returns the smallest outcome that reaches the task's quality, or else the finest.
func (p *passes) meetQuality(ctx context.Context) (outcome, error) {
	const tolerance = 0.02 // octaves of error
	out, _, err := secantSearch[outcome]{p.firstExponent, finestExponent, coarsestExponent, errorSlope, tolerance}.solve(
		func(exponent int) (outcome, float64, error) {
			out, err := p.run(ctx, exponent, usualPace)
			if err != nil {
				return out, 0, err
			}
			return out, p.quality.margin(out.errors), nil
		})
	return out, err
}

// usualPace leaves the price of a bit alone.
func usualPace(int, int) float32 { return 1 }

// pacer steers a pass to its target by the price of a bit, which no decoder needs to know.
type pacer struct {
	demands []float64 // for each frame, bits up to a factor
	target  float64   // bits of the whole payload
	reach   float64   // how far the pace may stray from 1

	// The bits of the frames so far, had they been coded at the usual price, and their demands.
	bits, demand  float64
	pace          float64   // the last frame's bits over that
	head, written float64   // bits before the first frame, and before the last
	measured      []float64 // each frame's bits at the usual price
}

const (
	// priceElasticity is the octaves of bits that an octave of the price saves, at the usual rates.
	priceElasticity = 0.16
	// Within the last endShare of the demand, the pace may fall endReach times as far, which often spares a second pass.
	endShare, endReach = 0.15, 4
	// priorShare of a segment's demand is taken to have met the target before the first frame.
	priorShare = 0.1
	// leastDemand keeps silent frames from being divided by.
	leastDemand = 0.01
)

// price returns the price of a bit in a frame, over the usual one, given the bits written before it.
func (p *pacer) price(frame, written int) float32 {
	left := kernel.Sum(p.demands[frame:])
	if frame == 0 {
		p.head, p.bits, p.demand = float64(written), priorShare*max(p.target-float64(written), 1), priorShare*left
	} else {
		p.measured = append(p.measured, (float64(written)-p.written)/p.pace+leastDemand)
		p.bits, p.demand = p.bits+p.measured[frame-1], p.demand+p.demands[frame-1]
	}
	p.written = float64(written)
	slowest := 1 - p.reach
	if left < endShare*p.demand {
		slowest = 1 - endReach*p.reach
	}
	p.pace = min(max((p.target-p.written)/(p.bits/p.demand*left), slowest), 1+p.reach)
	return float32(math.Pow(p.pace, -1/priceElasticity))
}
