package payload

import (
	"slices"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Pans" and "The pans' error".
//
// A pan says, for one track and octave, how much of the source's decoded channel
// before is in this one. The model describes what is left, so a panned source
// costs little more than a mono one.

var pansTool = &Tool{
	head:      (*Head).codePans,
	digest:    func(h *Head, d digest) { d.add(slices.Concat(h.Pans...)...) },
	synthesis: func(w *Walk) additions { return additions{channel: w.predictFromPans} },
}

// The unit and the range of a pan.
const (
	PanUnit = 1.0 / 128
	MostPan = 255
)

func (h *Head) codePans(c *coder) {
	if c.reader != nil {
		h.Pans = num.Grid[int](h.Tracks(), h.Octaves())
	}
	var changes entropy.Adaptive
	for track, row := range h.Pans {
		before := 0
		for index := 0; index < len(row) && track%h.Channels > 0; index++ {
			row[index] = c.within("a pan", before+c.integer(&changes, row[index]-before), -MostPan, MostPan)
			before = row[index]
		}
	}
}

// AddPanned adds to bins what a track has of the channel before, times gain.
func (h *Head) AddPanned(bins, before []float32, frame, track int, gain float32) {
	for index, pan := range h.Pans[track] {
		if pan != 0 && h.Live[frame][track] {
			kernel.AddScaled(h.OctaveOf(bins, index), h.OctaveOf(before, index), gain*float32(pan)*PanUnit)
		}
	}
}

// predictFromPans starts each source with what it has of the channel before, and takes that from the mixture.
func (w *Walk) predictFromPans(s *Synthesis) {
	if w.Channel == 0 {
		return
	}
	for source, bins := range s.sources {
		track := w.track(source)
		w.AddPanned(bins, s.Tracks[track-1][w.Tile.Start:][:w.Tile.Size], w.Frame, track, 1)
		kernel.AddScaled(s.unexplained, bins, -float32(w.Posterior.Weights[source]))
	}
}

// PanErrorTool adds to a track's variances what its pans bring along of the error in the channel before.
// Without it, the factors must describe that error.
var PanErrorTool = &Tool{walk: func(w *Walk) steps {
	var panned []int
	for track, pans := range w.Pans {
		if slices.ContainsFunc(pans, func(pan int) bool { return pan != 0 }) {
			panned, w.variances[track] = append(panned, track), make([]float32, w.Bands())
		}
	}
	return steps{beginFrame: func() {
		live := w.Live[w.Frame]
		for _, track := range panned {
			if copy(w.variances[track], w.modelled[track]); live[track] && live[track-1] {
				w.addPanError(track)
			}
		}
	}}
}}

// panErrorShare of the squared step is about the error that coding leaves in a loud bin.
const panErrorShare = 1.0 / 8

func (w *Walk) addPanError(track int) {
	row, before, masks := w.variances[track], w.variances[track-1], w.Masks[track/w.Channels]
	squaredStep := float32(w.Lattice.Step * w.Lattice.Step * panErrorShare)
	band := 0
	for index, pan := range w.Pans[track] {
		_, end := Octave(index)
		for gain := float32(pan*pan) * (PanUnit * PanUnit); w.Edges[band] < end; band++ {
			noise := float32(squaredStep*masks[band]) * masks[band]
			row[band] += float32(gain * num.Lesser(before[band], noise))
		}
	}
}
