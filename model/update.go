package model

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Evidence is what the data say about the variances v. Under Itakura-Saito an
// update raises v where Power/v² exceeds Weight/v, and lowers it elsewhere.
//
// For known spectra Power is |s|². For the papers' EM it is the posterior power
// |ŝ|² + posterior variance. For the gradient of the marginal likelihood, which
// converges several times sooner, it is |ŝ|², with 1 − posterior variance / v
// as the Weight.
type Evidence struct {
	Power  Tensor
	Weight Tensor // the zero Tensor stands for a weight of 1 everywhere
}

// Update takes one multiplicative step in each of H, W and Q.
func (m *NTF) Update(ctx context.Context, evidence Evidence) error {
	m.checkShape(evidence.Power)
	if evidence.Weight.Data != nil {
		m.checkShape(evidence.Weight)
	}
	type step struct {
		factor Factors
		update func(context.Context, Evidence) error
	}
	steps := []step{{FactorH, m.updateH}, {FactorW, m.updateW}, {FactorQ, m.updateQ}}
	if m.JointGains && m.hasUnitDown(evidence) {
		steps = []step{{FactorH | FactorQ, m.updateBothGains}, {FactorW, m.updateW}}
	}
	for _, step := range steps {
		if !m.free(step.factor) {
			continue
		}
		if err := step.update(ctx, evidence); err != nil {
			return err
		}
	}
	m.balance()
	return nil
}

// Fit repeats Update on the same evidence.
func (m *NTF) Fit(ctx context.Context, evidence Evidence, sweeps int) error {
	for range sweeps {
		if err := m.Update(ctx, evidence); err != nil {
			return err
		}
	}
	return nil
}

// Free entries never fall below these, so that a component can come back and
// products stay clear of denormal numbers. Columns of Q and H peak at 1.
const (
	leastGain          = 1e-7
	leastSpectrumShare = 1e-3 // of the floor
)

func (m *NTF) updateH(ctx context.Context, evidence Evidence) error {
	byRow, err := m.gradientByRow(ctx, evidence)
	if err == nil {
		m.stepH(byRow)
	}
	return err
}

func (m *NTF) updateQ(ctx context.Context, evidence Evidence) error {
	byRow, err := m.gradientByRow(ctx, evidence)
	if err == nil {
		m.stepQ(byRow, m.H)
	}
	return err
}

// updateBothGains shares the data out among the components once, and fits H and then Q to those shares.
func (m *NTF) updateBothGains(ctx context.Context, evidence Evidence) error {
	byRow, err := m.gradientByRow(ctx, evidence)
	if err == nil {
		before := m.H
		before.Data = slices.Clone(before.Data)
		m.stepH(byRow)
		m.stepQ(byRow, before)
	}
	return err
}

func (m *NTF) stepH(byRow gradient) {
	m.stepGains(byRow, FactorH, m.H, func(track, frame int) (int, []float32, []float32) { return frame, m.Q.Row(track), m.Q.Row(track) })
}

// stepQ takes the H at which the gradient was found.
func (m *NTF) stepQ(byRow gradient, h Matrix) {
	m.stepGains(byRow, FactorQ, m.Q, func(track, frame int) (int, []float32, []float32) { return track, h.Row(frame), m.H.Row(frame) })
}

// stepGains steps H or Q, which mirror each other. place gives the row of gains that a
// track and frame bear on, and the other factor's row, as it was and as it is.
func (m *NTF) stepGains(byRow gradient, factor Factors, gains Matrix, place func(track, frame int) (row int, was, is []float32)) {
	sum := m.scratch.gains.zeroed(gains.Rows, gains.Cols)
	for track := range m.Q.Rows {
		for frame := range m.H.Rows {
			from := track*m.H.Rows + frame
			to, was, is := place(track, frame)
			kernel.MulAdd(sum.up.Row(to), byRow.up.Row(from), was)
			kernel.MulAdd(sum.down.Row(to), byRow.down.Row(from), is)
		}
	}
	if factor == FactorQ {
		sum.pool(m.Clusters)
	}
	for k := range m.Rank() {
		if m.fixed(k)&factor != 0 {
			for i := k; i < len(gains.Data); i += gains.Cols {
				sum.up.Data[i], sum.down.Data[i] = 0, 0
			}
		}
	}
	kernel.MultiplicativeStep(gains.Data, sum.up.Data, sum.down.Data, m.leastGain())
}

func (m *NTF) updateW(ctx context.Context, evidence Evidence) error {
	sum, err := m.gradientByBin(ctx, evidence)
	if err != nil {
		return err
	}
	for k := range m.Rank() {
		if m.fixed(k)&FactorW == 0 {
			kernel.MultiplicativeStep(m.W.Row(k), sum.up.Row(k), sum.down.Row(k), leastSpectrumShare*m.Floor)
		}
	}
	return nil
}

// leastGain bounds H or Q from below. Beside a fixed W they carry the signal's
// scale, so the bound follows the floor.
func (m *NTF) leastGain() float32 {
	if len(m.Fixed) > 0 {
		return min(leastGain, leastSpectrumShare*m.Floor)
	}
	return leastGain
}

// balance moves each component's scale into W, or into H when W is fixed.
// The variances stay the same.
func (m *NTF) balance() {
	for k := range m.Rank() {
		fixed := m.fixed(k)
		if fixed&(FactorW|FactorH) == FactorW|FactorH {
			continue
		}
		scale := float32(1)
		if fixed&FactorQ == 0 {
			scale = normaliseColumn(m.Q, k)
		}
		if fixed&FactorW != 0 {
			scaleColumn(m.H, k, scale)
			continue
		}
		if fixed&FactorH == 0 {
			scale *= normaliseColumn(m.H, k)
		}
		kernel.Scale(m.W.Row(k), m.W.Row(k), scale)
	}
}

// normaliseColumn divides a column by its peak, and returns what it divided by.
func normaliseColumn(m Matrix, k int) float32 {
	var peak float32
	for i := k; i < len(m.Data); i += m.Cols {
		if m.Data[i] > peak {
			peak = m.Data[i]
		}
	}
	if peak == 0 {
		return 1
	}
	scaleColumn(m, k, 1/peak)
	return peak
}

func scaleColumn(m Matrix, k int, scale float32) {
	for i := k; i < len(m.Data); i += m.Cols {
		m.Data[i] *= scale
	}
}

// Cost returns the model's divergence from data, summed over all entries.
// Under Itakura-Saito, data below the floor count as the floor.
func (m *NTF) Cost(ctx context.Context, data Tensor) (float64, error) {
	variance := m.NewTensor()
	if err := m.Variances(ctx, variance); err != nil {
		return 0, err
	}
	m.checkShape(data)
	var cost float64
	for i, x := range data.Data {
		v := float64(variance.Data[i])
		switch {
		case m.Divergence == ItakuraSaito:
			ratio := float64(max(x, m.Floor)) / v
			cost += ratio - math.Log(ratio) - 1
		case x > 0:
			cost += float64(x)*(math.Log(float64(x)/v)-1) + v
		default:
			cost += v
		}
	}
	return cost, nil
}
