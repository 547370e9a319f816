package classic

import (
	"math/bits"

	"github.com/csiss/csiss/entropy"
)

// banding divides the bins of the longest frame into the bands of the model.
// Octave 0 is the first lowestOctave bins; each next one doubles the reach.
type banding struct {
	widths []int // for each octave, log2 of the bins in one band

	edges []int          // each band's first bin, and the end of the last
	cells [levels][]cell // by the frame's level
	// sharedCells are those of several bands.
	sharedCells [levels][]cell
}

const lowestOctave = 32

// cell is a part of a frame with one variance: the bins of one band, or, where
// the frame's bins are wider than bands, one bin.
type cell struct{ bin, endBin, band, endBand int }

func (s shape) octaves() int { return bits.Len(uint(s.unit() << topLevel / lowestOctave)) }

// octave returns an octave's bins in the longest frame.
func octave(index int) (first, end int) {
	end = lowestOctave << index
	if index > 0 {
		first = end / 2
	}
	return first, end
}

// widest returns log2 of the bins in an octave.
func widest(index int) int {
	first, end := octave(index)
	return bits.Len(uint(end-first)) - 1
}

func newBanding(widths []int) banding {
	b := banding{widths: widths, edges: []int{0}}
	for index, width := range widths {
		for edge, end := octave(index); edge < end; {
			edge += 1 << width
			b.edges = append(b.edges, edge)
		}
	}
	for level := range b.cells {
		shift, first := topLevel-level, 0
		for band := 1; band < len(b.edges); band++ {
			if b.edges[band]&(1<<shift-1) == 0 {
				c := cell{b.edges[first] >> shift, b.edges[band] >> shift, first, band}
				if b.cells[level] = append(b.cells[level], c); band > first+1 {
					b.sharedCells[level] = append(b.sharedCells[level], c)
				}
				first = band
			}
		}
	}
	return b
}

func (b *banding) bands() int { return len(b.edges) - 1 }

// pool returns a cell's mean of values given by band.
func (b *banding) pool(c cell, values []float32) float32 {
	if c.endBand == c.band+1 {
		return values[c.band]
	}
	var sum float32
	for band := c.band; band < c.endBand; band++ {
		sum += float32(values[band] * float32(b.edges[band+1]-b.edges[band]))
	}
	return sum / float32(b.edges[c.endBand]-b.edges[c.band])
}

func (b *banding) code(c *coder, s shape) {
	widths := make([]int, s.octaves())
	copy(widths, b.widths)
	var changes entropy.Adaptive
	before := 0
	for index := range widths {
		widths[index] = c.within("a band's width", before+c.integer(&changes, widths[index]-before), 0, widest(index))
		before = widths[index]
	}
	if c.reader != nil {
		*b = newBanding(widths)
	}
}
