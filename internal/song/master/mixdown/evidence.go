package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// evidence is what one fold of a lane says of the gains. If the gains of the parts change
// by δ in a frame, the weighted energy of the remainder changes by δᵀ·gram·δ − 2·δᵀ·slope.
// So the gains are fitted, and their freedom chosen, without touching the audio again.
type evidence struct {
	gram  matrix // a row for each pair of parts
	slope matrix // a row for each part
}

func newEvidence(parts, frames int) evidence {
	return evidence{newMatrix(parts*(parts+1)/2, frames), newMatrix(parts, frames)}
}

func (e evidence) pair(p, q int) []float32 {
	p, q = max(p, q), min(p, q)
	return e.gram.Row(p*(p+1)/2 + q)
}

// lane is one band of one channel. In it, each part of the mix has a gain for each frame.
type lane struct {
	channel, band int
	from, to      int    // bins
	gains         matrix // a row for each part
	evidence      [folds]evidence
}

// subtract sets the lane's remainder to the master less the parts, at their gains.
func (l *lane) subtract(rest, master spectrogram, parts []spectrogram, sounding []int, scratch []float32) {
	for i, plane := range rest.planes() {
		for bin := l.from; bin < l.to; bin++ {
			clear(scratch)
			for _, p := range sounding {
				kernel.MulAdd(scratch, l.gains.Row(p), parts[p].planes()[i].Row(bin))
			}
			kernel.Sub(plane.Row(bin), master.planes()[i].Row(bin), scratch)
		}
	}
}

// measure sets the lane's evidence for the parts that sound.
func (l *lane) measure(r *remainder, parts []spectrogram, sounding []int, scratch matrix) {
	for _, e := range l.evidence {
		clear(e.gram.Data)
		clear(e.slope.Data)
	}
	in, out := l.evidence[fitted], l.evidence[heldOut]
	rest, inWeights, outWeights := r.spectra[l.channel], scratch.Row(0), scratch.Row(1)
	for bin := l.from; bin < l.to; bin++ {
		r.foldWeights(inWeights, outWeights, l.channel, bin)
		for i, p := range sounding {
			re, im := parts[p].re.Row(bin), parts[p].im.Row(bin)
			kernel.AddWeightedProducts(in.slope.Row(p), out.slope.Row(p), inWeights, outWeights, re, im, rest.re.Row(bin), rest.im.Row(bin))
			for _, q := range sounding[:i+1] {
				kernel.AddWeightedProducts(in.pair(p, q), out.pair(p, q), inWeights, outWeights, re, im, parts[q].re.Row(bin), parts[q].im.Row(bin))
			}
		}
	}
}

// project adds the evidence of a fold for a relative change that some parts make together.
func (l *lane) project(precision, slope []float32, fold int, parts []int, scratch []float32) {
	e := l.evidence[fold]
	for _, p := range parts {
		clear(scratch)
		for _, q := range parts {
			kernel.MulAdd(scratch, e.pair(p, q), l.gains.Row(q))
		}
		kernel.MulAdd(precision, scratch, l.gains.Row(p))
		kernel.MulAdd(slope, e.slope.Row(p), l.gains.Row(p))
	}
}

// change multiplies the gains of some parts by a ratio, and keeps the evidence true.
func (l *lane) change(parts, sounding []int, ratio, scratch []float32) {
	for _, p := range parts {
		gain := l.gains.Row(p)
		copy(scratch, gain)
		kernel.Mul(gain, gain, ratio)
		kernel.Sub(scratch, scratch, gain)
		for _, e := range l.evidence {
			for _, q := range sounding {
				kernel.MulAdd(e.slope.Row(q), e.pair(p, q), scratch)
			}
		}
	}
}
