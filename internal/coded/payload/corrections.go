package payload

import (
	"github.com/csiss/csiss/internal/coded/num"
)

// Specification: "Corrections".
//
// Wherever little of the residual is coded, a source's energy is only the model's guess. So the encoder
// decodes what it has written, and ends the payload with a gain for each source, short frame and critical band.

// CorrectionsTool reads or writes those gains. A [Corrector] applies them.
var CorrectionsTool = &Tool{walk: func(w *Walk) steps {
	w.Corrections = newCorrections(w.Head)
	return steps{endSegment: func(c *coder) { w.Corrections.code(c, w.digest, nil) }}
}}

// The kinds of correction. A source has none, the first, or both.
const (
	// Common raises all of a source's channels.
	Common = iota
	// Balance raises the left channel, and lowers the right by as much.
	Balance
	Kinds
)

const (
	// A level's step is a multiple of CorrectionUnit decibels, up to MostCorrectionStep of them.
	CorrectionUnit     = 0.25
	MostCorrectionStep = 1 << correctionStepBits
	correctionStepBits = 4
	kindsBits          = 2
	// MostCorrection is the greatest size of a level.
	MostCorrection = 24
)

// Corrections are those of a segment. A writer sets Step, Kinds and Levels before the segment ends.
type Corrections struct {
	Step  int   // in units of CorrectionUnit
	Kinds []int // how many each of the stream's sources has

	// The rest leaves out the sources that never sound. Those of the grid are the ones in Sounding.
	Sounding []int
	Grid
	// Levels is by source and kind, with a row of bands for each frame. It is zero where a source does not sound.
	Levels [][Kinds][]int8

	sounds [][]bool // by frame and source
}

func newCorrections(h *Head) *Corrections {
	k := &Corrections{Step: 1, Kinds: make([]int, h.Sources), Sounding: h.Sounding(), Grid: newGrid(h.Shape)}
	k.Sources, k.Levels = len(k.Sounding), make([][Kinds][]int8, len(k.Sounding))
	for source := range k.Levels {
		copy(k.Levels[source][:], num.Grid[int8](Kinds, k.Frames*k.Bands.Len()))
	}
	k.sounds = num.Grid[bool](k.Frames, k.Sources)
	tiles, tile := h.Tiles(h.Unit()), 0
	for frame, sounds := range k.sounds {
		for tile+1 < len(tiles) && tiles[tile+1].Start <= frame*k.Hop {
			tile++
		}
		for i, source := range k.Sounding {
			sounds[i] = h.Sounds(source, tile)
		}
	}
	return k
}

// Row returns a source's levels of one kind in a frame.
func (k *Corrections) Row(source, kind, frame int) []int8 {
	return k.Levels[source][kind][frame*k.Bands.Len():][:k.Bands.Len()]
}

// Choose has choose set each level, in the order of coding. It returns the bits that they will take.
func (k *Corrections) Choose(choose func(*CorrectionSite) int) int {
	c := newWriter()
	k.code(c, digest{}, choose)
	return c.writer.Len()
}

// code writes or reads them all. choose may be nil.
func (k *Corrections) code(c *coder, d digest, choose func(*CorrectionSite) int) {
	k.Step = c.bits(k.Step-1, correctionStepBits) + 1
	for source, kinds := range k.Kinds {
		k.Kinds[source] = c.within("the kinds of correction", c.bits(kinds, kindsBits), 0, min(k.Channels, Kinds))
	}
	d.add(k.Step)
	d.add(k.Kinds...)
	odds := [Kinds]correctionOdds{firstCorrectionOdds, firstCorrectionOdds}
	histories := make([][Kinds]correctionHistory, k.Sources)
	for source := range histories {
		histories[source] = [Kinds]correctionHistory{newCorrectionHistory(k.Bands.Len()), newCorrectionHistory(k.Bands.Len())}
	}
	for frame := 0; frame < k.Frames && c.err() == nil; frame++ {
		for source, sounds := range k.sounds[frame] {
			for kind := 0; kind < k.Kinds[k.Sounding[source]] && sounds; kind++ {
				site := CorrectionSite{Source: source, Kind: kind, Frame: frame, odds: &odds[kind], own: &histories[source][kind], other: &histories[source][1-kind]}
				row := k.Row(source, kind, frame)
				site.codeRow(c, row, choose)
				addAll(d, row)
			}
		}
	}
}
