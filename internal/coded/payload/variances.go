package payload

import (
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Variances".

var variancesTool = &Tool{walk: func(w *Walk) steps {
	w.modelled = num.Grid[float32](w.Tracks(), w.Bands())
	w.variances = slices.Clone(w.modelled)
	w.Masks = slices.Repeat([][]float32{slices.Repeat([]float32{1}, w.Bands())}, w.Sources)
	return steps{beginFrame: newProduct(w).set}
}}

// product multiplies out the factors, a frame at a time.
type product struct {
	*Walk
	q, h    []float32   // by level
	spectra [][]float32 // W over its peak, from each row's first nonzero band to its last
	first   []int
}

func newProduct(w *Walk) *product {
	p := &product{Walk: w, q: w.Q.Values(), h: w.H.Values()}
	values := w.W.Values()
	for _, row := range w.W.Levels {
		first := max(slices.IndexFunc(row, func(level int16) bool { return level > 0 }), 0)
		for row = row[first:]; len(row) > 0 && row[len(row)-1] == 0; {
			row = row[:len(row)-1]
		}
		spectrum := make([]float32, len(row))
		if len(row) > 0 {
			peak := values[slices.Max(row)]
			for band, level := range row {
				spectrum[band] = values[level] / peak
			}
		}
		p.spectra, p.first = append(p.spectra, spectrum), append(p.first, first)
	}
	return p
}

// set fills the rows of the tracks that are live in the frame.
func (p *product) set() {
	for track, live := range p.Live[p.Frame] {
		if live {
			p.setTrack(p.modelled[track], track)
		}
	}
}

func (p *product) setTrack(row []float32, track int) {
	kernel.Fill(row, p.Floor(track))
	for k, spectrum := range p.spectra {
		gain := p.q[p.Q.Levels[k][track]] * p.h[p.H.Levels[k][p.Frame]]
		if gain == 0 {
			continue
		}
		if gain > 1<<mostOctaves {
			gain = 1 << mostOctaves
		}
		kernel.AddRounded(row[p.first[k]:][:len(spectrum)], spectrum, gain)
	}
}
