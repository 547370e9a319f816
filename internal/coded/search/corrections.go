package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The corrections are chosen in rounds. Each measures the listener's loss, takes it for a quadratic
// function of the gains, and lowers that plus the price of the bits in a few sweeps over all levels.
const (
	correctionRounds, sweepsInRound = 3, 3
	// The quadratic holds only so many levels up and down from where it was measured.
	trustedRise, trustedFall = 2, 4
	// Levels are easier to add than to take away, so a search for a number of bits starts at a higher price.
	firstPrice = 2
	// A round gains a fraction of the last. None follows one that took less than this off every source's mean loss.
	leastGained = 0.008
)

// A gain is also heard in the frames and bands beside its own. These are the correlations of two gains' effects, by their distance.
var (
	frameCoupling = [...]float32{1, 0.33, 0.05}
	bandCoupling  = [...]float32{1, 0.35, 0.09}
)

// correctionSearch chooses a segment's corrections.
type correctionSearch struct {
	*envelopeLoss
	price float32 // of a bit, in units of the loss

	measured [][payload.Kinds][]int8 // the levels at which the loss was last measured
	gained   []float32               // by source: what the last sweep expects to take off the loss
	roots    [][]float32             // of the curvatures
}

func newCorrectionSearch(loss *envelopeLoss, price float64) *correctionSearch {
	return &correctionSearch{
		envelopeLoss: loss, price: float32(price), gained: make([]float32, loss.Sources),
		measured: make([][payload.Kinds][]int8, loss.Sources), roots: num.Grid[float32](loss.Tracks(), loss.Frames*loss.Bands.Len()),
	}
}

// run chooses the levels. If bits is above zero, it moves the price until they take nearly that many, and never more.
func (s *correctionSearch) run(ctx context.Context, bits int) error {
	defer kernel.FlushDenormals().Restore()
	if bits == 0 {
		return s.runAtPrice(ctx)
	}
	// The price moves by the bits' ratio to the aim, raised to eagerness. That falls each time the aim is overshot.
	const aim = 0.985
	taken, leastPrice, eagerness, lastRatio := 0, s.price/8, 1.5, 1.0
	s.price *= firstPrice
	for range correctionRounds {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.beginRound()
		for range sweepsInRound {
			if taken > 0 {
				ratio := min(max(float64(taken)/(aim*float64(bits)), 0.5), 2)
				if (ratio-1)*(lastRatio-1) < -0.01 {
					eagerness /= 2
				}
				s.price, lastRatio = max(s.price*float32(math.Pow(ratio, eagerness)), leastPrice), ratio
			}
			taken = s.Choose(s.choose)
		}
	}
	// Levels that are already there hold each other in place, so the price must rise ever faster.
	for rise := float32(0.05); taken > bits; rise *= 1.6 {
		if rise > 1000 {
			s.giveUp()
			break
		}
		s.price *= 1 + rise
		taken = s.Choose(s.choose)
	}
	return nil
}

// runAtPrice chooses the levels that are worth the price. That needs no more than a sweep in a round.
func (s *correctionSearch) runAtPrice(ctx context.Context) error {
	for range correctionRounds {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		s.beginRound()
		clear(s.gained)
		if s.Choose(s.choose); slices.Max(s.gained) < leastGained*float32(s.Channels*len(s.listener.levels.Data)) {
			break
		}
	}
	return nil
}

func (s *correctionSearch) giveUp() {
	clear(s.Kinds)
	for _, kinds := range s.Levels {
		for _, levels := range kinds {
			clear(levels)
		}
	}
}

func (s *correctionSearch) beginRound() {
	s.measure()
	for source, kinds := range s.Levels {
		for kind, levels := range kinds {
			s.measured[source][kind] = append(s.measured[source][kind][:0], levels...)
		}
	}
	for track, root := range s.roots {
		kernel.Sqrt(root, s.curvature[track].Data)
	}
}

// sides returns how many of a source's channels a kind of correction acts on, and its sign in the second.
func (s *correctionSearch) sides(kind int) (channels int, sign float32) {
	if kind == payload.Balance {
		return 2, -1
	}
	return s.Channels, 1
}

// choose returns the best level at a site, given all others.
func (s *correctionSearch) choose(site *payload.CorrectionSite) int {
	at, step := site.Frame*s.Bands.Len()+site.Band, float32(s.Step)*payload.CorrectionUnit
	old := int(s.Levels[site.Source][site.Kind][at])
	channels, turn := s.sides(site.Kind)
	var slope, curvature, stiffness float32
	for track, sign := site.Source*s.Channels, float32(1); channels > 0; track, sign, channels = track+1, sign*turn, channels-1 {
		slope, curvature, stiffness = slope+sign*s.slope[track].Data[at], curvature+s.curvature[track].Data[at], stiffness+s.stiffness[track].Data[at]
	}
	slope, curvature = step*(slope+stiffness*step*float32(old)), step*step*(curvature+stiffness)
	if !(num.Magnitude(slope) > curvature/2) && old == 0 { // no other level lowers the loss, and this is the cheapest
		return 0
	}
	from := int(s.measured[site.Source][site.Kind][at])
	below := num.Clamp(old+int(min(max(-slope/curvature, -64), 64)+64)-64, from-trustedFall, from+trustedRise-1)
	below = num.Clamp(below, -payload.MostCorrection, payload.MostCorrection-1)
	prices := site.Prices()
	best, least := old, s.price*prices.Bits(old)
	for _, level := range [...]int{0, below, below + 1, old - num.Clamp(old, -1, 1)} {
		move := float32(level - old)
		if cost := move*(slope+move*curvature/2) + s.price*prices.Bits(level); cost < least {
			best, least = level, cost
		}
	}
	if move := float32(best - old); best != old {
		s.gained[site.Source] -= move * (slope + move*curvature/2) / s.importance[site.Source]
		s.move(site, step*float32(best-old))
	}
	return best
}

// move updates the slopes around a site whose gain changes by so many decibels.
func (s *correctionSearch) move(site *payload.CorrectionSite, change float32) {
	const reach = len(frameCoupling) - 1
	bands := s.Bands.Len()
	channels, turn := s.sides(site.Kind)
	for track := site.Source * s.Channels; channels > 0; track, change, channels = track+1, change*turn, channels-1 {
		slopes, roots := s.slope[track].Data, s.roots[track]
		own := change * roots[site.Frame*bands+site.Band]
		for frame := max(site.Frame-reach, 0); frame <= min(site.Frame+reach, s.Frames-1); frame++ {
			push := own * frameCoupling[num.Abs(frame-site.Frame)]
			for band := max(site.Band-reach, 0); band <= min(site.Band+reach, bands-1); band++ {
				slopes[frame*bands+band] += push * bandCoupling[num.Abs(band-site.Band)] * roots[frame*bands+band]
			}
		}
	}
}
