package mixdown

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// eachLane begins with the widest, so that the last to end is short.
func (d *Desk) eachLane(do func(w *worker, l *lane)) {
	lanes := d.gains.lanes
	d.crew.each(len(lanes), func(w *worker, i int) { do(w, lanes[len(lanes)-1-i]) })
}

// subtract sets the remainder.
func (d *Desk) subtract() {
	d.eachLane(func(w *worker, l *lane) {
		l.subtract(d.remainder.spectra[l.channel], d.master[l.channel], d.parts[l.channel], d.sounding, w.rows.Row(0))
	})
}

// weigh sets the remainder and its weights, unless nothing has changed since it last did.
func (d *Desk) weigh() {
	if d.weighed {
		return
	}
	d.weighed = true
	d.subtract()
	d.crew.each(len(d.master), func(w *worker, c int) { d.remainder.weigh(c, d.master[c], w.spectra.re, w.rows) })
}

func (d *Desk) fitGains() {
	const sweeps = 3
	d.weigh()
	d.eachLane(func(w *worker, l *lane) { l.measure(d.remainder, d.parts[l.channel], d.sounding, w.rows) })
	for range sweeps {
		d.gains.sweep(d.sounding, d.remainder.holding)
	}
	d.weighed = false
}

func (d *Desk) fitEffects(round int) {
	for e, effect := range effects {
		if round >= effect.firstRound {
			d.fitEffect(e)
		}
	}
}

// fitEffect goes on with a stem only for as long as it finds more.
func (d *Desk) fitEffect(e int) {
	stems := d.suspects[e]
	if len(stems) == 0 {
		return
	}
	d.weigh()
	changed := make([]float64, d.shape.Stems)
	d.crew.each(len(stems), func(w *worker, i int) {
		j := stems[i]
		var direct []spectrogram
		for _, parts := range d.parts {
			direct = append(direct, parts[j])
		}
		changed[j] = w.effector.fit(effects[e], direct, j, d.gains, d.remainder)
		if changed[j] > effects[e].plainly {
			d.result.Stems[j].Effects[e] = true
		}
	})
	d.suspects[e] = slices.DeleteFunc(stems, func(j int) bool { return changed[j] == 0 })
	d.weighed = len(d.suspects[e]) == 0
}

// fitReverbs fits the responses of so many of the lowest subbands.
func (d *Desk) fitReverbs(count int) {
	subbands := d.subbands[:min(count, len(d.subbands))]
	d.weigh()
	d.weighed = false
	if d.remainder.holding {
		d.wary = d.exposed()
	}
	d.eachLane(func(_ *worker, l *lane) { l.beforeBus(d.remainder, d.parts[l.channel][d.wet()]) })
	var sends []*send
	for _, b := range slices.Backward(subbands) {
		sends = append(sends, b.sendsOf(d.sounding...)...)
	}
	d.crew.each(len(sends), func(w *worker, i int) {
		s := sends[i]
		w.solvers[s.index].load(s, d.parts[s.channel][s.stem], d.sendLevels.Row(s.stem), d.gains, d.remainder, w.spectra)
	})
	channels := d.shape.Channels
	d.crew.each(len(subbands)*channels, func(w *worker, i int) {
		s, c := w.solvers[len(subbands)-1-i/channels], i%channels
		s.begin(s.sendsOf(d.sounding...), c)
		s.setTarget(d.remainder, w.spectra)
		s.solve()
		s.store(d.parts[c][d.wet()], w.spectra)
		if d.remainder.holding {
			s.judge()
		}
	})
	if d.remainder.holding {
		d.crew.each(len(d.sounding)-1, func(w *worker, i int) { d.learnResponses(w, subbands, d.sounding[i]) })
	}
}

// render sets the section's stems to the model's, and ends the section for their responses.
func (d *Desk) render(section *Section) {
	d.crew.each(len(section.Stems), func(w *worker, j int) {
		defer turn(section.Stems[j])
		if !slices.Contains(d.sounding, j) {
			return
		}
		found, hop := &d.result.Stems[j], w.transform.Hop()
		from, to := section.From/hop, section.To/hop
		found.levels = d.gains.levels(d.parts[d.routes[j][0]][j], j, from, to, w.rows.Row(0))
		for c, parts := range d.parts {
			for bin := range parts[j].re.Rows {
				for _, plane := range parts[j].planes() {
					kernel.Mul(plane.Row(bin), plane.Row(bin), d.gains.at(c, j, bin))
				}
			}
			for _, s := range w.solvers {
				s.begin(s.sendsOf(j), c)
				s.render()
				s.add(parts[j], d.gains, w.spectra)
				s.renderLate()
				found.Reverb += kernel.Energy(s.wet[from*s.hop : to*s.hop])
				for _, r := range s.responses {
					r.settle()
				}
			}
			w.transform.synthesize(section.Stems[j][c], parts[j])
		}
		// A response is so free that it takes in a little of other stems' reverbs, which the remainder then lacks.
		const reverbError = 0.015
		found.Error = reverbError * found.Reverb
	})
}

// levels returns the sums of Processing.levels for some frames of a stem's direct sound.
func (g *gains) levels(direct spectrogram, stem, from, to int, power []float32) (sums [3]float64) {
	clear(power)
	for bin := range direct.re.Rows {
		for _, plane := range direct.planes() {
			kernel.MulAdd(power, plane.Row(bin), plane.Row(bin))
		}
	}
	for t := from; t < to; t++ {
		weight, level := math.Sqrt(float64(power[t])), 20*math.Log10(float64(g.fader(stem)[t]*g.busFader()[t]))
		sums[0], sums[1], sums[2] = sums[0]+weight, sums[1]+weight*level, sums[2]+weight*level*level
	}
	return sums
}
