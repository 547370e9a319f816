package mixdown

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// effector fits how much of an effect's change to a stem the master holds,
// in each frame and then in each lane. It serves one goroutine.
type effector struct {
	transform *transform
	signals   [][]float32   // for each channel
	changes   []spectrogram // likewise
	smoother  *smoother
	// For each fold, with a row for each lane.
	precision, slope [folds]matrix
	rows             matrix
}

func newEffector(t *transform, channels, length, lanes int) *effector {
	frames := t.Frames(length)
	s := &effector{transform: t, smoother: newSmoother(frames), rows: newMatrix(4, frames)}
	for range channels {
		s.signals, s.changes = append(s.signals, kernel.Make[float32](length)), append(s.changes, newSpectrogram(t.Bins(), frames))
	}
	for fold := range folds {
		s.precision[fold], s.slope[fold] = newMatrix(lanes, frames), newMatrix(lanes, frames)
	}
	return s
}

// fit adds to a stem's direct sound as much of an effect as the remainder holds.
// It returns the energy of that, as a share of the stem's.
func (s *effector) fit(e effect, direct []spectrogram, stem int, g *gains, r *remainder) float64 {
	if !e.change(s, direct, g.fader(stem)) {
		return 0
	}
	s.measure(stem, g.lanes, r)
	depth := s.depth([trials]stiffness{{1e5, 0.01}, {3e3, 0.03}, {100, 0.1}, {10, 0.3}, {1, 0.3}})
	if depth == nil {
		return 0
	}
	amount, added := s.rows.Row(1), s.rows.Row(2)
	all, change := tiny, tiny
	for i, l := range g.lanes {
		// An equaliser may follow the effect. The prior of its gain is one, give or take a half.
		const prior = 4
		kernel.Mul(amount, depth, s.precision[fitted].Row(i))
		kernel.Scale(amount, depth, (kernel.Dot(depth, s.slope[fitted].Row(i))+prior)/(kernel.Dot(depth, amount)+prior))
		for bin := l.from; bin < l.to; bin++ {
			for p, plane := range direct[l.channel].planes() {
				kernel.Mul(added, amount, s.changes[l.channel].planes()[p].Row(bin))
				kernel.Add(plane.Row(bin), plane.Row(bin), added)
				all, change = all+kernel.Energy(plane.Row(bin)), change+kernel.Energy(added)
			}
		}
	}
	return change / all
}

// measure sets each lane's evidence for the depth of the change.
func (s *effector) measure(part int, lanes []*lane, r *remainder) {
	in, out := s.rows.Row(0), s.rows.Row(1)
	for fold := range folds {
		clear(s.precision[fold].Data)
		clear(s.slope[fold].Data)
		clear(s.smoother.precision[fold])
		clear(s.smoother.slope[fold])
	}
	for i, l := range lanes {
		x, rest, gain := s.changes[l.channel], r.spectra[l.channel], l.gains.Row(part)
		for bin := l.from; bin < l.to; bin++ {
			r.foldWeights(in, out, l.channel, bin)
			re, im := x.re.Row(bin), x.im.Row(bin)
			kernel.AddWeightedProducts(s.precision[fitted].Row(i), s.precision[heldOut].Row(i), in, out, re, im, re, im)
			kernel.AddWeightedProducts(s.slope[fitted].Row(i), s.slope[heldOut].Row(i), in, out, re, im, rest.re.Row(bin), rest.im.Row(bin))
		}
		for fold := range folds {
			precision, slope := s.precision[fold].Row(i), s.slope[fold].Row(i)
			kernel.Mul(slope, slope, gain)
			kernel.Mul(precision, precision, gain)
			kernel.Mul(precision, precision, gain)
			kernel.Add(s.smoother.precision[fold], s.smoother.precision[fold], precision)
			kernel.Add(s.smoother.slope[fold], s.smoother.slope[fold], slope)
		}
	}
}

// depth returns how much of the change each frame holds, or nil if no amount clearly predicts the held-out cells.
func (s *effector) depth(tried [trials]stiffness) []float32 {
	const clearly = 25
	ones := s.rows.Row(0)
	kernel.Fill(ones, 1)
	s.smoother.smooth(ones, tried)
	best, least := -1, 0.0
	for k := range trials {
		if loss := s.smoother.loss(k, ones); loss < math.Min(least-4, -clearly) {
			best, least = k, loss
		}
	}
	if best < 0 {
		return nil
	}
	kernel.AddConst(s.smoother.means.Row(best), s.smoother.means.Row(best), -1)
	return s.smoother.means.Row(best)
}
