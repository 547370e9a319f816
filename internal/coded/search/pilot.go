package search

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// A pass takes most of the encoder's time, so rate control tries to need only one. Pilot passes
// over some of the frames choose the step, and the real one makes up for what they got wrong.
const (
	// A pilot codes runs of pilotRun frames. The first of a run lacks its context, and does not count.
	pilotRun = 3
	// It takes leastPilotRuns, or more if they would lie over longestPilotPeriod frames apart.
	leastPilotRuns, longestPilotPeriod = 4, 24
	// Within pilotReach octaves of bytes, the slope tells the step well enough.
	pilotReach = 0.3
)

// guessExponent returns the step at which pilots expect the payload to fill its bytes.
func (p *passes) guessExponent(ctx context.Context) (int, error) {
	guess, period := p.firstExponent, num.Clamp(len(p.head.Frames)/leastPilotRuns, 1, longestPilotPeriod)
	if period < 2*pilotRun { // a pilot would take nearly as long as a pass
		return guess, nil
	}
	_, _, err := secantSearch[struct{}]{guess, finestExponent, coarsestExponent, bytesSlope, 2 * pilotReach}.solve(
		func(exponent int) (struct{}, float64, error) {
			margin := math.Log2(float64(8*p.bytes)/p.pilot(exponent, period)) - (p.headroom - headroom)
			guess = num.Clamp(exponent-int(margin/bytesSlope), finestExponent, coarsestExponent)
			return struct{}{}, margin + pilotReach, ctx.Err()
		})
	return guess, err
}

// pilot codes a run of frames in each period, and returns the bits that it foresees for the whole payload.
func (p *passes) pilot(exponent, period int) float64 {
	one := p.begin(exponent)
	head := float64(one.Bits())
	var bits, demand float64
	for frame := range p.head.Frames {
		place, before := (frame+period/2)%period, one.Bits()
		if place >= pilotRun {
			continue
		}
		if one.writeFrame(frame, 1); place > 0 {
			bits, demand = bits+float64(one.Bits()-before), demand+p.demands[frame]
		}
	}
	one.end()
	return head + bits*kernel.Sum(p.demands)/demand
}
