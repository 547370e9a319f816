package search

import (
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// prediction follows what a decoder with the exact mixture knows of the sources, in a walk's present channel.
type prediction struct {
	*payload.Walk
	spectra [][]float32
	// These are each source's bins. Until correct is called, decoded still holds the channel before.
	truth, missed, decoded [][]float32
	mixture, coordinates   []float32
}

func newPrediction(w *payload.Walk, spectra [][]float32) *prediction {
	longest := w.Unit() << payload.TopLevel
	return &prediction{
		Walk: w, spectra: spectra, mixture: make([]float32, longest),
		missed: num.Grid[float32](w.Sources, longest), decoded: num.Grid[float32](w.Sources, longest),
	}
}

// miss returns what the pans and the Wiener filter leave of the sources, as coordinates along the posterior's axes.
func (p *prediction) miss() []float32 {
	p.truth = p.BinsOf(p.truth, p.spectra, p.Channel, p.Tile)
	for source, bins := range p.truth {
		p.missed[source], p.decoded[source] = append(p.missed[source][:0], bins...), p.decoded[source][:len(bins)]
		p.AddPanned(p.missed[source], p.decoded[source], p.Frame, source*p.Channels+p.Channel, -1)
	}
	p.Posterior.AddMeans(p.missed, mix(p.mixture, p.missed, p.Posterior.Weights), -1)
	p.coordinates = p.Posterior.Project(p.coordinates[:0], p.missed)
	return p.coordinates
}

// correct takes in the residual that was just coded.
func (p *prediction) correct() {
	p.Residual.AddTo(p.missed, -1)
	for source, missed := range p.missed {
		kernel.Sub(p.decoded[source], p.truth[source], missed)
	}
}
