package payload

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Specification: "Scales".
//
// The model is of each source divided by its scale. That makes errors in all
// sources equally costly, and a variance of 1 about where coding starts to pay.

var scalesTool = &Tool{
	head: (*Head).codeScales,
	digest: func(h *Head, d digest) {
		d.add(h.Scales...)
		d.add(h.Floors...)
	},
}

const (
	ScaleSteps = 4 // to the octave
	scaleBits  = 10
	// Scales lie within 2^±ScaleSpread of the first source's.
	ScaleSpread = 16
	floorBits   = 6
)

func (h *Head) codeScales(c *coder) {
	if c.reader != nil {
		h.Scales, h.Floors = make([]int, h.Sources), make([]int, h.Tracks())
	}
	const offset, spread = 1 << (scaleBits - 1), ScaleSpread * ScaleSteps
	h.Scales[0] = c.bits(h.Scales[0]+offset, scaleBits) - offset
	var changes entropy.Adaptive
	for source := 1; source < h.Sources; source++ {
		h.Scales[source] = h.Scales[0] + c.within("a source's scale", c.integer(&changes, h.Scales[source]-h.Scales[0]), -spread, spread)
	}
	for track, floor := range h.Floors {
		h.Floors[track] = c.bits(floor, floorBits)
	}
}

// Scale returns what a source is divided by.
func (h *Head) Scale(source int) float64 {
	return portable.Exp2(float64(h.Scales[source]) / ScaleSteps)
}

// Weights returns each source's scale over the first's. The mixture, divided by
// the first's scale, is the sum of the modelled sources with these weights.
func (h *Head) Weights() []float64 {
	weights := make([]float64, h.Sources)
	for source := range weights {
		weights[source] = portable.Exp2(float64(h.Scales[source]-h.Scales[0]) / ScaleSteps)
	}
	return weights
}

// Weigh brings the tracks of some sources from their own scales to the first source's, in which they add up to the mixture.
func (h *Head) Weigh(tracks [][]float32, sources []int) {
	weights := h.Weights()
	for track, samples := range tracks {
		kernel.Scale(samples, samples, float32(weights[sources[track/h.Channels]]))
	}
}

// Floor returns a track's least variance.
func (h *Head) Floor(track int) float32 { return float32(math.Ldexp(1, -h.Floors[track])) }
