package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// modeller quantises a fitted model into the factors of a head.
type modeller struct {
	*objective
	recipe *Recipe
	fitted *model.NTF
	// whole is the head that is written. The objective's has only these of its sources.
	whole   *payload.Head
	sources []int
}

// Coarseness is log2 of the price of a bit, in 1/coarsenessSteps. At the
// coarsest, no entry is worth one.
const (
	coarsenessSteps  = 256
	finestCoarseness = -9 * coarsenessSteps
	coarsest         = 40 * coarsenessSteps
)

const (
	// At a coarseness of 0: the price of a bit of the model, in bits of the
	// residual, and the step of W, in octaves.
	usualPrice, usualStep = 2, 2.5
	// Level 1 of Q stands for 2^-leastGain, and that of H and W for 2^-leastLevel.
	leastGain, leastLevel = 16, 4
)

// quantiseWithin returns the finest model, from finest on, that takes at most
// limit bytes, or nil if none does. Then it also returns the least size. The factors are left as the last trial had them.
func (m *modeller) quantiseWithin(ctx context.Context, finest, limit int, tolerance float64) (data []byte, size int, err error) {
	data, fits, err := secantSearch[[]byte]{least: finest, most: coarsest, slope: 0.5 / coarsenessSteps, tolerance: tolerance}.solve(
		func(coarseness int) ([]byte, float64, error) {
			if err := m.quantise(ctx, float64(coarseness)/coarsenessSteps); err != nil {
				return nil, 0, err
			}
			data := m.whole.WriteModel()
			size = len(data)
			return data, marginOctaves(len(data), limit), nil
		})
	if !fits {
		return nil, size, err
	}
	return data, 0, err
}

// factorSteps is how coarsely the factors are quantised.
type factorSteps struct {
	octaves float64
	shares  [3]float64 // of that step, for Q, H and W
	price   float64    // of a bit; at 0, entries are simply rounded
}

// stepsByPrice leaves most of the saving to the price. share scales both it and the step.
func stepsByPrice(share float64) func(*payload.Head, float64) factorSteps {
	return func(_ *payload.Head, coarseness float64) factorSteps {
		octaves, price := min(max(usualStep*math.Exp2(coarseness*0.15), 0.25), 4), usualPrice*math.Exp2(coarseness)
		return factorSteps{octaves * share, [3]float64{0.3, 0.8, 1}, price * share}
	}
}

// stepsAsPublished follows the paper's rule, by which each factor adds the same error for its bits.
func stepsAsPublished(h *payload.Head, coarseness float64) factorSteps {
	steps := factorSteps{octaves: usualStep * math.Exp2(coarseness/2)}
	for i, size := range []int{h.Tracks(), len(h.Frames), h.Bands()} {
		steps.shares[i] = math.Sqrt(float64(size) / float64(h.Tracks()+len(h.Frames)+h.Bands()))
	}
	return steps
}

// setSteps returns the price of a bit.
func (m *modeller) setSteps(coarseness float64) float32 {
	steps := m.recipe.steps(m.Head, coarseness)
	if m.recipe.FactorStep > 0 {
		steps.octaves = m.recipe.FactorStep * math.Log2E * math.Exp2(coarseness/2)
	}
	for i, f := range m.All() {
		f.Step = num.Clamp(int(steps.octaves*steps.shares[i]*payload.FactorSteps+0.5), 1, 1<<payload.FactorStepBits-1)
	}
	return float32(steps.price)
}

// quantise sets the head's factors: Q, then W, then H. After each of the
// first two, what is still free is fitted again and makes up for the rounding.
func (m *modeller) quantise(ctx context.Context, coarseness float64) error {
	ntf, rank := m.fitted.Clone(), m.fitted.Rank()
	m.Factors = payload.Factors{
		Q:            payload.Factor{Least: leastGain, Levels: num.Grid[int16](rank, m.Tracks())},
		H:            payload.Factor{Least: leastLevel, Levels: num.Grid[int16](rank, len(m.Frames))},
		W:            payload.Factor{Least: leastLevel, Levels: num.Grid[int16](rank, m.Bands())},
		TwoGaussians: m.recipe.TwoGaussianFactors,
	}
	price := m.setSteps(coarseness)
	ntf.Fixed = make([]model.Factors, rank)
	for _, which := range []int{byTrack, byBand, byFrame} {
		if err := m.sweep(ctx, ntf, which, price); err != nil {
			return err
		}
		if which == byFrame || m.recipe.effort.refitRounds == 0 {
			continue
		}
		for k := range rank {
			ntf.Fixed[k] |= []model.Factors{byTrack: model.FactorQ, byBand: model.FactorW}[which]
		}
		if err := m.learn(ctx, ntf, m.recipe.effort.refitRounds); err != nil {
			return err
		}
	}
	m.prune()
	if m.addRests(); m.TwoGaussians {
		for _, f := range m.whole.All() {
			f.Odds = fitTwoGaussians(f.Levels, f.Top())
		}
	}
	return nil
}

// sweep quantises one factor, a component at a time. Each sees the errors of those before it.
func (m *modeller) sweep(ctx context.Context, ntf *model.NTF, which int, price float32) error {
	l, err := m.surrogate(ctx, ntf)
	if err != nil {
		return err
	}
	defer kernel.FlushDenormals().Restore()
	f, gains := m.All()[which], [2]model.Matrix{ntf.Q, ntf.H}
	for k, row := range f.Levels {
		if ctx.Err() != nil {
			return ctx.Err()
		}
		c := component{byBand: ntf.W.Row(k)}
		for i, matrix := range gains {
			for r := range matrix.Rows {
				c[i] = append(c[i], matrix.Row(r)[k])
			}
		}
		unit := float32(1)
		if which == byFrame {
			if unit = kernel.Max(c[byBand]); unit == 0 {
				continue
			}
		}
		quantiseRow(f, row, l, c, which, m.recipe.effort.probes, unit, price)
		for i, matrix := range gains {
			for r, gain := range c[i] {
				matrix.Row(r)[k] = gain
			}
		}
	}
	return nil
}

// prune drops the components that came to nothing.
func (m *modeller) prune() {
	for k := len(m.W.Levels) - 1; k >= 0; k-- {
		if slices.Max(m.Q.Levels[k]) == 0 || slices.Max(m.H.Levels[k]) == 0 || slices.Max(m.W.Levels[k]) == 0 {
			for _, f := range m.All() {
				f.Levels = slices.Delete(f.Levels, k, k+1)
			}
		}
	}
}
