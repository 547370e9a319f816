package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// This file moves signals between the spectrograms and a subband. The
// responses lie after each stem's own gains, and before those of the bus.

// beforeBus takes a lane of the remainder, and its weights, back through the bus's gain, and puts the reverbs back into it.
func (l *lane) beforeBus(r *remainder, wet spectrogram) {
	bus := l.gains.Row(l.gains.Rows - 1)
	for bin := l.from; bin < l.to; bin++ {
		for i, plane := range r.spectra[l.channel].planes() {
			kernel.Div(plane.Row(bin), plane.Row(bin), bus)
			kernel.Add(plane.Row(bin), plane.Row(bin), wet.planes()[i].Row(bin))
		}
		weights := r.weights[l.channel].Row(bin)
		kernel.Mul(weights, weights, bus)
		kernel.Mul(weights, weights, bus)
	}
}

// load transforms a send at its stem's present gains, and sets the precisions of its responses.
func (s *solver) load(send *send, direct spectrogram, level []float32, g *gains, r *remainder, scratch spectrogram) {
	own := scratch.lowest(s.hop + 1)
	own.clear()
	from, to := s.inputs(direct.re.Rows)
	for bin := from; bin < to; bin++ {
		for i, plane := range own.planes() {
			row := plane.Row(bin - s.base)
			kernel.Div(row, g.at(send.channel, send.stem, bin), g.bus(send.channel, bin))
			kernel.Mul(row, row, level)
			kernel.Mul(row, row, direct.planes()[i].Row(bin))
		}
	}
	s.transform.synthesize(s.step, own)
	for n, block := range send.spectra {
		s.convolver.input(block, s.step, n)
	}
	for row := range own.re.Rows {
		kernel.Power(own.re.Row(row), own.re.Row(row), own.im.Row(row))
	}
	detail := s.detail(send)
	for c, response := range send.responses {
		s.setPrecision(response, own.re, detail, r.weights[c])
	}
}

// setPrecision sets the evidence for each coefficient of a response: the send's power, times
// the weights as much later as the coefficient's slot. That is measured at a few slots.
func (s *solver) setPrecision(r *response, power matrix, detail []float32, weights matrix) {
	from, to := s.targets(weights.Rows)
	measure := func(slot int) {
		row, lag := r.row(r.precision, slot), min((slot-1)*slotHops, power.Cols)
		for bin := range power.Rows {
			// The guards have no weight, but the nearest bin that has sees them.
			later := weights.Row(min(max(bin+s.base, from), to-1))[lag:]
			coefficients := row[max(bin*slotHops-slotHops/2, 0):min((bin+1)*slotHops-slotHops/2, len(row))]
			kernel.Fill(coefficients, float32(s.hop)*kernel.Dot(later, power.Row(bin)))
		}
		kernel.Mul(row, row, detail)
	}
	measure(1)
	copy(r.row(r.precision, 0), r.row(r.precision, 1))
	for last := 1; last < len(r.tiles)-1; {
		next := min(2*last, len(r.tiles)-1)
		measure(next)
		for slot := last + 1; slot < next; slot++ {
			way := float32(slot-last) / float32(next-last)
			kernel.Combine(r.row(r.precision, slot), r.row(r.precision, last), r.row(r.precision, next), 1-way, way)
		}
		last = next
	}
}

// detail returns, for each coefficient of a slot, the send's power there over its mean in the bin around.
func (s *solver) detail(send *send) []float32 {
	fine := s.taps[:s.partition()]
	clear(fine)
	for _, block := range send.spectra {
		kernel.MulAdd(fine, block.Re, block.Re)
		kernel.MulAdd(fine, block.Im, block.Im)
	}
	each := partitionHops / slotHops
	mean := func(i, radius int) float32 {
		part := fine[max(i*each+each/2-radius*each, 0):min(i*each+each/2+radius*each, len(fine))]
		return kernel.Sum(part) / float32(len(part))
	}
	detail := make([]float32, s.slot())
	for i := range detail {
		detail[i] = mean(i, 1) / (mean(i, 3*slotHops/4) + tiny)
	}
	return detail
}

// setTarget sets what the responses should give, and its weights, from a remainder that beforeBus has prepared.
func (s *solver) setTarget(r *remainder, scratch spectrogram) {
	own, rest := scratch.lowest(s.hop+1), r.spectra[s.channel]
	own.clear()
	from, to := s.inputs(rest.re.Rows)
	for bin := from; bin < to; bin++ {
		for i, plane := range own.planes() {
			copy(plane.Row(bin-s.base), rest.planes()[i].Row(bin))
		}
	}
	s.transform.synthesize(s.target, own)

	from, to = s.targets(rest.re.Rows)
	for fold, weights := range s.weights {
		own.clear()
		for bin := from; bin < to; bin++ {
			row := own.re.Row(bin - s.base)
			kernel.Mul(row, r.weights[s.channel].Row(bin), r.mask(fold, bin))
			// The transform counts each bin twice, for its mirror image.
			kernel.Scale(row, row, 0.5)
		}
		kernel.Transpose(weights, own.re)
	}
}

// store sets the subband's own bins of a spectrogram to s.wet.
func (s *solver) store(dst, scratch spectrogram) {
	own := scratch.lowest(s.hop + 1)
	s.transform.analyze(own, s.wet)
	for bin := s.from; bin < s.to; bin++ {
		for i, plane := range dst.planes() {
			copy(plane.Row(bin), own.planes()[i].Row(bin-s.base))
		}
	}
}

// add adds s.wet, through the bus's gains, to the subband's own bins of a spectrogram.
func (s *solver) add(dst spectrogram, g *gains, scratch spectrogram) {
	own := scratch.lowest(s.hop + 1)
	s.transform.analyze(own, s.wet)
	for bin := s.from; bin < s.to; bin++ {
		for i, plane := range dst.planes() {
			kernel.MulAdd(plane.Row(bin), own.planes()[i].Row(bin-s.base), g.bus(s.channel, bin))
		}
	}
}
