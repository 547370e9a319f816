package mixdown

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// zones part a response into the direct sound, the early reverb and its tail. Each one's freedom is judged apart.
const zones, directSlots = 3, 2

func (r *response) zone(slot int) int {
	const earlySeconds = 0.5
	switch {
	case slot < directSlots:
		return 0
	case float64((slot-1)*slotHops) < earlySeconds*r.hopRate:
		return 1
	}
	return 2
}

// verdict is what the held-out cells say of a zone's change: were it
// larger by a share x, their weighted energy would grow by curvature·x² − 2·slope·x.
type verdict struct{ slope, curvature float64 }

// gained returns how much of that energy the change takes away.
func (v verdict) gained() float64 { return v.curvature + 2*v.slope }

// trust returns the factor on the change that would predict best, less what chance could give.
func (v verdict) trust(subband int) float64 {
	const leastCurvature = 3 // with much less, the held-out cells say nothing
	// In standard errors. Low down, held notes in one key predict each other, and so chance gives more.
	chance := 1 + 2/float64(1+subband*subband)
	curvature := max(v.curvature, 0)
	return 1 + (v.slope-chance*math.Sqrt(curvature))/(curvature+leastCurvature)
}

// judge sets the verdicts of the responses that were just solved.
func (s *solver) judge() {
	kernel.Sub(s.step, s.target, s.wet)
	s.backward(s.residual, s.step, heldOut)
	for i, r := range s.responses {
		copy(s.direction[i], r.change)
	}
	s.forward(s.step, s.direction)
	s.backward(s.product, s.step, heldOut)
	for i, r := range s.responses {
		clear(r.verdicts[:])
		for slot := range r.tiles {
			v, change := &r.verdicts[r.zone(slot)], r.row(r.change, slot)
			v.slope += float64(kernel.Dot(change, r.row(s.residual[i], slot)))
			v.curvature += float64(kernel.Dot(change, r.row(s.product[i], slot)))
		}
	}
}

// learnResponses sets the priors of a stem's responses for the next round.
//
// An instrument that has no stem can be predicted from one that plays the same notes, even
// across a tile that is held out. But that gains little, and only at those notes. So while such an
// instrument may be there, a stem's responses keep their freedom only if they gain much, all in all.
func (d *Desk) learnResponses(w *worker, subbands []*subband, stem int) {
	const lowSubbands = 3 // up to 4 kHz
	const much = 0.03     // for each held-out cell there
	var direct, late, cells float64
	for _, b := range subbands[:min(lowSubbands, len(subbands))] {
		for bin := b.from; bin < b.to; bin++ {
			cells += float64(d.shape.Channels) * float64(kernel.Sum(d.remainder.mask(heldOut, bin)))
		}
		for _, s := range b.sendsOf(stem) {
			for _, r := range s.responses {
				direct, late = direct+r.verdicts[0].gained(), late+r.verdicts[1].gained()+r.verdicts[2].gained()
			}
		}
	}
	d.reverberant[stem] = late > much*cells
	for _, b := range subbands {
		for _, s := range b.sendsOf(stem) {
			for _, r := range s.responses {
				var trust [zones]float64
				for zone, gained := range [zones]float64{direct, late, late} {
					if !d.wary || gained > much*cells {
						trust[zone] = r.verdicts[zone].trust(b.index)
					}
				}
				r.learn(trust, d.wary, w.solvers[b.index].taps)
			}
		}
	}
}

// exposed tells whether most of the remainder lies where the model is weaker than it, as another instrument's would.
func (d *Desk) exposed() bool {
	rows := newMatrix(3, d.master[0].re.Cols)
	left, lead, model := rows.Row(0), rows.Row(1), rows.Row(2)
	var all, exposed float64
	for bin := range d.master[0].re.Rows {
		clear(left)
		clear(lead)
		for c, rest := range d.remainder.spectra {
			for p, plane := range rest.planes() {
				kernel.Sub(model, d.master[c].planes()[p].Row(bin), plane.Row(bin))
				kernel.MulAdd(lead, model, model)
				kernel.MulAdd(left, plane.Row(bin), plane.Row(bin))
			}
		}
		kernel.Mul(left, left, d.remainder.all)
		kernel.Sub(lead, left, lead)
		all += float64(kernel.Sum(left))
		kernel.WherePositive(left, lead)
		exposed += float64(kernel.Sum(left))
	}
	return exposed > all/2
}
