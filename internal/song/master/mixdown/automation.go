package mixdown

import (
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// fitSends follows the automation of each stem's send, as for a reverb that only the chorus has. It fits a
// gain to the stem's reverb as it comes out, and gives the send that gain a little earlier.
func (d *Desk) fitSends() {
	const delaySeconds, mostLevel = 0.25, 4
	stems := slices.DeleteFunc(slices.Clone(d.sounding), func(j int) bool { return j == d.wet() || !d.reverberant[j] })
	if len(stems) == 0 {
		return
	}
	d.weigh()
	d.crew.each(len(stems), func(w *worker, i int) {
		j, e := stems[i], w.effector
		for c, reverb := range e.changes {
			reverb.clear()
			for _, s := range w.solvers {
				s.begin(s.sendsOf(j), c)
				s.renderLate()
				s.store(reverb, w.spectra)
			}
		}
		e.measure(d.wet(), d.gains.lanes, d.remainder)
		change := e.depth([trials]stiffness{{3e4, 0.1}, {1e4, 0.1}, {3e3, 0.1}, {1e3, 0.1}, {300, 0.1}})
		if change == nil || !e.isLarge(change) {
			return
		}
		level, delay := d.sendLevels.Row(j), int(delaySeconds*d.subbands[0].hopRate)
		for t := range level {
			level[t] = min(max(level[t]*(1+change[min(t+delay, len(change)-1)]), leastGain), mostLevel)
		}
	})
}

// isLarge tells a send that was switched or thrown from a reverb that is not yet well fitted.
// Following small changes does harm, since a gain on what comes out is only roughly one on what goes in.
func (s *effector) isLarge(change []float32) bool {
	const least = 0.15 // of the mean square, where there is evidence
	weighted, precision := s.rows.Row(0), s.smoother.precision[fitted]
	kernel.Mul(weighted, change, precision)
	return kernel.Dot(weighted, change) > least*kernel.Sum(precision)
}
