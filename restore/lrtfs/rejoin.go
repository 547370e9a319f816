package lrtfs

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/model"
)

const (
	rejoinPasses = 3
	// sameSound is the correlation above which two components are one sound.
	// The halves of a piano note reach 0.2 to 0.5, and two notes 0.05.
	sameSound = 0.15
	// leastEnergy, a share of the strongest component's, leaves alone those that hardly sound.
	leastEnergy = 0.01
)

// estimateApart is the joint estimate for those who will listen to its components.
//
// With components to spare, the fit tends to settle with one note in two of
// them, its attack and its decay. The two then share coefficients, so their
// signals correlate, as those of different notes do not. Such a pair is made one,
// the other starts again as faint noise, and the fit goes on from there.
func (o Options) estimateApart(ctx context.Context, shape shrink.Shape, signal [][]float32) (*shrink.Layer, *model.NTF, error) {
	layer, ntf, err := o.within(0, 0.8).estimate(ctx, shape, signal, fullEffort(thoroughSweeps), nil)
	if err != nil {
		return nil, nil, err
	}
	solver := shrink.NewSolver(shrink.Direct(signal), layer)
	for range rejoinPasses {
		parts, err := layer.Components(ctx, ntf)
		if err != nil {
			return nil, nil, err
		}
		pairs := splitPairs(parts)
		if len(pairs) == 0 {
			break
		}
		for _, pair := range pairs {
			rejoin(ntf, pair[0], pair[1], layer.Floor*lambda)
		}
		if err := solver.Run(ctx, shrink.Schedule{To: lambda, Values: 1, Rounds: 2, Steps: 3}); err != nil {
			return nil, nil, err
		}
	}
	o.Progress(1)
	return layer, ntf, nil
}

// splitPairs returns disjoint pairs of components whose signals correlate, the stronger first in each.
func splitPairs(parts [][][]float32) (pairs [][2]int) {
	energy := make([]float64, len(parts))
	addEnergies(energy, parts)
	order, taken := byEnergy(energy), make([]bool, len(parts))
	for place, strong := range order {
		partner, closest := -1, sameSound
		for _, weak := range order[place+1:] {
			if taken[strong] || taken[weak] || energy[weak] < leastEnergy*energy[order[0]] {
				continue
			}
			var product float64
			for channel, samples := range parts[strong] {
				product += float64(kernel.Dot(samples, parts[weak][channel]))
			}
			if correlation := product / math.Sqrt(energy[strong]*energy[weak]); correlation > closest {
				partner, closest = weak, correlation
			}
		}
		if partner >= 0 {
			pairs, taken[partner] = append(pairs, [2]int{strong, partner}), true
		}
	}
	return pairs
}

// rejoin gives component keep the margins of the two components' sum, and makes
// spare a steady white noise of the given variance.
func rejoin(ntf *model.NTF, keep, spare int, variance float32) {
	mass := func(gains model.Matrix, k int) (sum float32) {
		for row := range gains.Rows {
			sum += gains.Row(row)[k]
		}
		return sum
	}
	// Over all tracks and frames, each has the power of its W times its weight.
	keepWeight, spareWeight := mass(ntf.Q, keep)*mass(ntf.H, keep), mass(ntf.Q, spare)*mass(ntf.H, spare)
	keepPower, sparePower := keepWeight*kernel.Sum(ntf.W.Row(keep)), spareWeight*kernel.Sum(ntf.W.Row(spare))
	share := sparePower / (keepPower + sparePower)
	for _, gains := range []model.Matrix{ntf.Q, ntf.H} {
		ratio := mass(gains, keep) / mass(gains, spare)
		for row := range gains.Rows {
			g := gains.Row(row)
			g[keep], g[spare] = (1-share)*g[keep]+share*ratio*g[spare], 1
		}
	}
	kernel.AddScaled(ntf.W.Row(keep), ntf.W.Row(spare), spareWeight/keepWeight)
	kernel.Fill(ntf.W.Row(spare), variance)
}
