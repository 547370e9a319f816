package master

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/align"
)

// The shares of the work that are done after the survey, and after the first rendering.
const surveyShare, renderShare = 0.1, 0.35

// fitFilters chooses the blocks to survey, and fits the delays and the filters there.
func (f *fit) fitFilters(ctx context.Context) error {
	// More rounds on a few blocks beat a few rounds on more. A long song can afford both.
	if f.surveyed = f.chooseBlocks(3 + len(f.stems)/2 + min(f.blocks()/20, 10)); len(f.surveyed) == 0 {
		return ErrUnrelated
	}
	f.filters = newFilters(f.song)
	return f.fitStatic(ctx, f.surveyed)
}

// fitBus fits the bus and the filters by turns, as if no stem had any other processing of its own.
func (f *fit) fitBus(ctx context.Context) (err error) {
	const (
		rounds = 8 // each further one gains about a third of a dB
		// Fewer are enough if the bus leaves next to nothing of the master, or so much that it cannot be the whole story.
		nothing, roundsForNothing = 3e-5, 6
		much, roundsForMuch       = 0.015, 3
	)
	f.busGains = map[int][]gains{}
	for _, block := range f.surveyed {
		for range f.channels {
			f.busGains[block] = append(f.busGains[block], newGains())
		}
	}
	var sums products
	for round := range rounds {
		f.options.Progress(surveyShare * float64(round+1) / float64(rounds+1))
		var left float64
		if sums, left, err = f.fitDynamic(ctx, f.surveyed); err != nil {
			return err
		}
		f.busFails = left > much*f.tolerance() && round+1 >= roundsForMuch
		if f.busFails || left < nothing && round+1 >= roundsForNothing {
			break
		}
	}
	f.dropAbsent(sums, len(f.surveyed))
	if !slices.ContainsFunc(f.stems, (*stem).heard) {
		return ErrUnrelated
	}
	return f.findResidual(ctx, f.surveyed)
}

// chooseBlocks returns up to so many blocks in which the master sounds, such that each stem has some of its loudest.
func (f *song) chooseBlocks(count int) (chosen []int) {
	const (
		quiet   = 1e-3 // of the master's mean energy
		unheard = 1e-2 // a stem counts as having this much of a mean block before it has any
	)
	level := func(l align.Levels, block int, delay int64) float64 {
		start := f.start(block) + int64(f.margin())
		return l.Between(start-delay, min(start+int64(f.hop()), f.frames)-delay) / (l.Total() + tiny) * float64(f.blocks())
	}
	shares := make([][]float64, f.blocks())
	for block := range shares {
		if level(f.levels, block, 0) > quiet {
			for _, s := range f.stems {
				shares[block] = append(shares[block], math.Sqrt(level(s.levels, block, s.delay)))
			}
		}
	}
	covered := slices.Repeat([]float64{unheard}, len(f.stems))
	for range count {
		best, most := 0, 0.0
		for block, share := range shares {
			worth := 0.0
			for j := range share {
				worth += math.Log1p(share[j] / covered[j])
			}
			if worth > most {
				best, most = block, worth
			}
		}
		if most == 0 {
			break
		}
		kernel.Add(covered, covered, shares[best])
		chosen, shares[best] = append(chosen, best), nil
	}
	return chosen
}

// fitStatic fits the delays and the filters by turns, as if the master had no dynamics.
func (f *fit) fitStatic(ctx context.Context, blocks []int) error {
	const mostRounds = 4
	common, err := f.placeStems(ctx, blocks)
	if err != nil {
		return err
	}
	for round := 1; ; round++ {
		sums, peak := f.filters.newProducts(), float32(0)
		err := f.pass(ctx, blocks, func(w *workspace) {
			w.block.compare()
			w.block.measureProducts()
		}, func(w *workspace) error {
			sums.add(w.block.products)
			for _, channel := range w.block.target {
				peak = max(peak, kernel.MaxAbs(channel))
			}
			return nil
		})
		if err != nil {
			return err
		}
		f.filters.solve(f.stems, sums, true)
		f.smoothValues = f.filters.smoothed(sums)
		f.bus.clipper.scale = pointsToPeak / peak
		if round == mostRounds {
			return nil
		}
		moved, err := f.refineDelays(ctx, blocks, common)
		if err != nil || !moved {
			return err
		}
	}
}

// fitDynamic takes one step in the gains, and then in all else but the delays. It also returns the share of the master that is left.
func (f *fit) fitDynamic(ctx context.Context, blocks []int) (products, float64, error) {
	sums := f.filters.newProducts()
	var steps stepEvidence
	var sum tally
	var clipping clipperSums
	err := f.pass(ctx, blocks, func(w *workspace) {
		d := w.dynamics
		d.evidence, d.clipping = stepEvidence{}, clipperSums{}
		w.heard.tally = tally{}
		for c, g := range f.busGains[w.block.index] {
			w.dynamics.fitGains(w.block.mix[c], w.block.target[c], g, 1)
			d.evidence.add(&d.smoother.evidence)
			f.bus.clipper.measure(&d.clipping, d.output, w.block.target[c])
			w.heard.subtract(w.block, d, c)
			d.undoGains(w.block.misfit[c])
		}
		w.block.measureProducts()
	}, func(w *workspace) error {
		sums.add(w.block.products)
		sum.add(w.heard.tally)
		steps.add(&w.dynamics.evidence)
		clipping.add(&w.dynamics.clipping)
		return nil
	})
	if err != nil {
		return nil, 0, err
	}
	f.filters.solve(f.stems, sums, false)
	f.bus.motion.learn(&steps)
	f.bus.clipper.solve(&clipping)
	return sums, sum.left / (sum.master + tiny), nil
}

// dropAbsent leaves out the stems that would be heard if they were in the master, and are not.
func (f *fit) dropAbsent(sums products, blocks int) {
	const (
		// Shares of the energy that a stem would have at the usual level. Clicks that were absent came out under 1e-5.
		inaudible, faint = 1e-4, 1e-2
		// A faint stem stays if it has so many times the misfit's power, in a mean block.
		significant = 100
	)
	for _, s := range f.stems {
		found, plain := f.filters.presence(s, sums)
		outside := f.plainEnergy(s) == 0
		s.absent = !s.silent() && (outside || found < inaudible*plain || found < faint*plain && found < significant*float64(blocks))
	}
}

// findResidual decides whether the master holds more than the stems and a trace, or is another song.
func (f *fit) findResidual(ctx context.Context, blocks []int) error {
	var sum tally
	err := f.pass(ctx, blocks, func(w *workspace) {
		w.heard.tally = tally{}
		for c, g := range f.busGains[w.block.index] {
			w.dynamics.fitGains(w.block.mix[c], w.block.target[c], g, 1)
			w.heard.measureRemainder(w.block, w.dynamics, c)
		}
	}, func(w *workspace) error {
		sum.add(w.heard.tally)
		return nil
	})
	f.residual = sum.excess > songExcess*f.tolerance()*sum.master
	if err == nil && !related(1-sum.left/sum.master, f.highestPeak) {
		return ErrUnrelated
	}
	return err
}

// related judges a master by the share of it that the stems explain, and by their
// highest peak of correlation. Chance can give either alone: held notes in one key
// explain much, and a sample that two songs share makes a peak.
func related(explained, peak float64) bool {
	// Other songs reached a product of 1.3, and a bass alone in its own song had 6.
	// A peak is low for a pure tone, so nearly all of the master is enough by itself.
	const leastProduct, nearlyAll = 3, 0.9
	return explained*peak > leastProduct || explained > nearlyAll
}
