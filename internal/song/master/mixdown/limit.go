package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// Limiter returns a gain for each channel and frame that takes a mix nearer to a section's
// master, or nil if they would leave more than the share helps of the remainder.
// The gains last until it is called again.
type Limiter func(mix [][]float32, s *Section, helps float64) [][]float32

// undoLimiter fits the limiter to the model, and makes what that would turn into the master the
// target of the other stages. If that would not help, it returns false and leaves the target alone.
func (d *Desk) undoLimiter(s *Section) bool {
	const leastGain, helps = 0.1, 0.7
	d.subtract()
	d.crew.each(len(d.mix), func(w *worker, c int) {
		model := d.remainder.spectra[c]
		for p, plane := range model.planes() {
			kernel.Sub(plane.Data, d.master[c].planes()[p].Data, plane.Data)
		}
		w.transform.synthesize(d.mix[c], model)
	})
	turn(d.mix)
	gains := d.limiter(d.mix, s, helps)
	if gains == nil {
		return false
	}
	for c, target := range d.mix {
		kernel.Clamp(gains[c], gains[c], leastGain, 1/leastGain)
		kernel.Div(target, s.Master[c], gains[c])
	}
	d.setTarget(d.mix)
	return true
}

// setTarget sets the spectrograms that the model is fitted to, from signals that it spoils.
func (d *Desk) setTarget(signals [][]float32) {
	turn(signals)
	d.crew.each(len(signals), func(w *worker, c int) { w.transform.analyze(d.master[c], signals[c]) })
}

// limit takes the section's stems through the limiter.
func (d *Desk) limit(s *Section) {
	const helps = 0.9
	for c, mix := range d.mix {
		clear(mix)
		for _, stem := range s.Stems {
			kernel.Add(mix[:s.End], mix, stem[c])
		}
	}
	for c, gains := range d.limiter(d.mix, s, helps) {
		for _, stem := range s.Stems {
			kernel.Mul(stem[c], stem[c], gains)
		}
	}
}
