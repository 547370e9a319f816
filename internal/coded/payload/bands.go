package payload

import (
	"math/bits"

	"github.com/csiss/csiss/entropy"
)

// Specification: "Bands".

var bandsTool = &Tool{
	head: func(h *Head, c *coder) {
		h.Banding.code(c, h.Shape)
		c.within("the number of bands", h.Bands(), 1, min(MaxBands, maxEntries/h.Tracks()/len(h.Frames)))
	},
	digest: func(h *Head, d digest) { d.add(h.Widths...) },
}

// These bound a decoder's memory and time, whatever a payload claims.
const (
	MaxBands   = 8192
	maxEntries = 1 << 25 // tracks × frames × bands
)

// Banding divides the bins of the longest frame into the bands of the model.
// Octave 0 is the first lowestOctave bins; each next one doubles the reach.
type Banding struct {
	Widths []int // for each octave, log2 of the bins in one band

	Edges []int          // each band's first bin, and the end of the last
	Cells [Levels][]Cell // by the frame's level
	// SharedCells are those of several bands.
	SharedCells [Levels][]Cell
}

const LowestOctave = 32

// Cell is a part of a frame with one variance: the bins of one band, or, where
// the frame's bins are wider than bands, one bin.
type Cell struct{ Bin, EndBin, Band, EndBand int }

func (s Shape) Octaves() int { return bits.Len(uint(s.Unit() << TopLevel / LowestOctave)) }

// Octave returns an octave's bins in the longest frame.
func Octave(index int) (first, end int) {
	end = LowestOctave << index
	if index > 0 {
		first = end / 2
	}
	return first, end
}

// Widest returns log2 of the bins in an octave.
func Widest(index int) int {
	first, end := Octave(index)
	return bits.Len(uint(end-first)) - 1
}

// NewBanding lays out the bands and cells that the widths give.
func NewBanding(widths []int) Banding {
	b := Banding{Widths: widths, Edges: []int{0}}
	for index, width := range widths {
		for edge, end := Octave(index); edge < end; {
			edge += 1 << width
			b.Edges = append(b.Edges, edge)
		}
	}
	for level := range b.Cells {
		shift, first := TopLevel-level, 0
		for band := 1; band < len(b.Edges); band++ {
			if b.Edges[band]&(1<<shift-1) == 0 {
				c := Cell{b.Edges[first] >> shift, b.Edges[band] >> shift, first, band}
				if b.Cells[level] = append(b.Cells[level], c); band > first+1 {
					b.SharedCells[level] = append(b.SharedCells[level], c)
				}
				first = band
			}
		}
	}
	return b
}

func (b *Banding) Bands() int { return len(b.Edges) - 1 }

// pool sets each cell's mean of values given by band.
func (b *Banding) pool(means []float32, cells []Cell, values []float32) {
	if len(cells) == b.Bands() {
		copy(means, values)
		return
	}
	for i := range cells {
		c := &cells[i]
		if c.EndBand == c.Band+1 {
			means[i] = values[c.Band]
			continue
		}
		var sum float32
		for band := c.Band; band < c.EndBand; band++ {
			sum += float32(values[band] * float32(b.Edges[band+1]-b.Edges[band]))
		}
		means[i] = sum / float32(b.Edges[c.EndBand]-b.Edges[c.Band])
	}
}

func (b *Banding) code(c *coder, s Shape) {
	widths := make([]int, s.Octaves())
	copy(widths, b.Widths)
	var changes entropy.Adaptive
	before := 0
	for index := range widths {
		widths[index] = c.within("a band's width", before+c.integer(&changes, widths[index]-before), 0, Widest(index))
		before = widths[index]
	}
	if c.reader != nil {
		*b = NewBanding(widths)
	}
}

// OctaveIn returns an octave's bins in a frame of a size. The lowest octaves of a short frame are empty.
func (s Shape) OctaveIn(size, index int) (first, end int) {
	first, end = Octave(index)
	ratio := s.Unit() << TopLevel / size
	return first / ratio, end / ratio
}

// OctaveOf returns an octave's part of a frame's bins.
func (s Shape) OctaveOf(bins []float32, index int) []float32 {
	first, end := s.OctaveIn(len(bins), index)
	return bins[first:end]
}
