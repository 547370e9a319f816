package classic

import (
	"slices"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Limits that bound a decoder's memory and time, whatever a payload claims.
const (
	// MaxComponents is the highest rank of a model.
	MaxComponents = 256
	maxBands      = 8192
	maxEntries    = 1 << 25 // tracks × frames × bands

	scaleSteps = 4 // to the octave
	scaleBits  = 10
	// Scales lie within 2^±scaleSpread of the first source's.
	scaleSpread = 16
	floorBits   = 6
)

// description is the model of a segment, as a payload holds it. It is all of a
// classic payload, and the first part of a coded one.
//
// The model is of each source divided by its scale. That makes errors in all
// sources equally costly, and a variance of 1 about where coding starts to pay.
type description struct {
	shape
	framing
	banding
	scales []int    // for each source, log2 in steps of 1/scaleSteps
	floors []int    // for each track, −log2 of its least variance
	live   [][]bool // for each frame and track, false in digital silence
	factors
	pans pans
	ear  *earTuning // nil unless tuned for the ear
}

// scale returns what a source is divided by.
func (d *description) scale(source int) float64 {
	return portable.Exp2(float64(d.scales[source]) / scaleSteps)
}

// weights returns each source's scale over the first's. The mixture, divided by
// the first's scale, is the sum of the modelled sources with these weights.
func (d *description) weights() []float64 {
	weights := make([]float64, d.sources)
	for source := range weights {
		weights[source] = portable.Exp2(float64(d.scales[source]-d.scales[0]) / scaleSteps)
	}
	return weights
}

// sounds reports whether any of a source's channels is live in a frame.
func (d *description) sounds(source, frame int) bool {
	return slices.Contains(d.live[frame][source*d.channels:][:d.channels], true)
}

func (d *description) code(c *coder) {
	if c.reader != nil {
		d.scales, d.floors = make([]int, d.sources), make([]int, d.tracks())
	}
	if d.version2 && c.bit(d.ear != nil) {
		if c.reader != nil {
			d.ear = new(earTuning)
		}
		d.ear.exponent = c.bits(d.ear.exponent, earBits)
	}
	d.codeScales(c)
	d.framing.code(c, d.shape)
	d.banding.code(c, d.shape)
	c.within("the number of bands", d.bands(), 1, min(maxBands, maxEntries/d.tracks()/len(d.frames)))
	if c.err() != nil {
		return
	}
	d.codeLive(c)
	d.factors.code(c, d.tracks(), len(d.frames), d.bands())
}

func (d *description) codeScales(c *coder) {
	const offset, spread = 1 << (scaleBits - 1), scaleSpread * scaleSteps
	d.scales[0] = c.bits(d.scales[0]+offset, scaleBits) - offset
	var changes entropy.Adaptive
	for source := 1; source < d.sources; source++ {
		d.scales[source] = d.scales[0] + c.within("a source's scale", c.integer(&changes, d.scales[source]-d.scales[0]), -spread, spread)
	}
	for track, floor := range d.floors {
		d.floors[track] = c.bits(floor, floorBits)
	}
}

func (d *description) codeLive(c *coder) {
	if c.reader != nil {
		d.live = newGrid[bool](len(d.frames), d.tracks())
	}
	var models [2]entropy.Bit
	for track := range d.tracks() {
		before := true
		for _, live := range d.live {
			live[track] = c.flag(&models[count(before)], live[track])
			before = live[track]
		}
	}
}

func newGrid[T any](rows, cols int) [][]T {
	grid, all := make([][]T, rows), make([]T, rows*cols)
	for i := range grid {
		grid[i] = all[i*cols:][:cols:cols]
	}
	return grid
}
