package classic

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// modeller quantises a fitted model into a description.
type modeller struct {
	*objective
	Settings
	fitted *model.NTF
	effort effort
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

// quantiseWithin returns the finest description, from finest on, that takes at most
// limit bytes, or nil if none does. Then it also returns the least size. The factors are left as the last trial had them.
func (m *modeller) quantiseWithin(ctx context.Context, finest, limit int, tolerance float64) (payload []byte, size int, err error) {
	payload, fits, err := secantSearch[[]byte]{least: finest, most: coarsest, slope: 0.5 / coarsenessSteps, tolerance: tolerance}.solve(
		func(coarseness int) ([]byte, float64, error) {
			if err := m.quantise(ctx, float64(coarseness)/coarsenessSteps); err != nil {
				return nil, 0, err
			}
			c := newWriter()
			m.description.code(c)
			payload := c.writer.Finish()
			size = len(payload)
			return payload, marginOctaves(payload, limit), nil
		})
	if !fits {
		return nil, size, err
	}
	return payload, 0, err
}

// setSteps returns the price of a bit.
func (m *modeller) setSteps(coarseness float64) float32 {
	octaves, price := min(max(usualStep*math.Exp2(coarseness*0.15), 0.25), 4), usualPrice*math.Exp2(coarseness)
	shares := [3]float64{0.3, 0.8, 1} // of Q, H and W
	if m.ear != nil {
		octaves, price = octaves*earFactorShare, price*earFactorShare
	}
	if m.Plain {
		// By the paper's rule, each factor adds the same error for its bits.
		octaves, price = usualStep*math.Exp2(coarseness/2), 0
		for i, size := range []int{m.tracks(), len(m.frames), m.bands()} {
			shares[i] = math.Sqrt(float64(size) / float64(m.tracks()+len(m.frames)+m.bands()))
		}
	}
	if m.FactorStep > 0 {
		octaves = m.FactorStep * math.Log2E * math.Exp2(coarseness/2)
	}
	for i, f := range m.all() {
		f.step = clamp(int(octaves*shares[i]*factorSteps+0.5), 1, 1<<factorStepBits-1)
	}
	return float32(price)
}

// quantise sets the description's factors: Q, then W, then H. After each of the
// first two, what is still free is fitted again and makes up for the rounding.
func (m *modeller) quantise(ctx context.Context, coarseness float64) error {
	ntf, rank := m.fitted.Clone(), m.fitted.Rank()
	m.factors = factors{
		q:           factor{least: leastGain, levels: newGrid[int16](rank, m.tracks())},
		h:           factor{least: leastLevel, levels: newGrid[int16](rank, len(m.frames))},
		w:           factor{least: leastLevel, levels: newGrid[int16](rank, m.bands())},
		twoGaussian: m.TwoGaussianFactors,
	}
	price := m.setSteps(coarseness)
	ntf.Fixed = make([]model.Factors, rank)
	for _, which := range []int{byTrack, byBand, byFrame} {
		if err := m.sweep(ctx, ntf, which, price); err != nil {
			return err
		}
		if which == byFrame || m.Plain {
			continue
		}
		for k := range rank {
			ntf.Fixed[k] |= []model.Factors{byTrack: model.FactorQ, byBand: model.FactorW}[which]
		}
		if err := m.learn(ctx, ntf, m.effort.refitRounds); err != nil {
			return err
		}
	}
	m.prune()
	return nil
}

// sweep quantises one factor, a component at a time. Each sees the errors of those before it.
func (m *modeller) sweep(ctx context.Context, ntf *model.NTF, which int, price float32) error {
	l, err := m.surrogate(ctx, ntf)
	if err != nil {
		return err
	}
	defer kernel.FlushDenormals().Restore()
	f, gains := m.all()[which], [2]model.Matrix{ntf.Q, ntf.H}
	for k, row := range f.levels {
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
		f.quantise(row, l, c, which, m.effort.probes, unit, price)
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
	for k := len(m.w.levels) - 1; k >= 0; k-- {
		if slices.Max(m.q.levels[k]) == 0 || slices.Max(m.h.levels[k]) == 0 || slices.Max(m.w.levels[k]) == 0 {
			for _, f := range m.all() {
				f.levels = slices.Delete(f.levels, k, k+1)
			}
		}
	}
}
