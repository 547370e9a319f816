package payload

import (
	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// Specification: "Frames".

var framesTool = &Tool{
	head: func(h *Head, c *coder) { h.Framing.code(c, h.Shape) },
	digest: func(h *Head, d digest) {
		d.add(h.Steepness)
		for i, frame := range h.Frames {
			d.add(frame.Level, frame.Overlap)
			for _, live := range h.Live[i] { // the digest lists them with their frame
				d.add(num.Count(live))
			}
		}
	},
}

// A frame of level l has unit·2^l samples, and as many bins.
const (
	Levels   = 7
	TopLevel = Levels - 1
	// UsualLevel lasts 43 to 85 ms.
	UsualLevel = 4

	SteepnessBits = 3
)

// Frame is one stretch of time, the same for all tracks.
type Frame struct {
	Level   int
	Overlap int // the level of its overlap with the frame before
}

// Framing divides a segment into frames.
type Framing struct {
	Frames    []Frame
	Steepness int // of the windows, in eighths
}

// code writes or reads frames until they cover the segment.
func (f *Framing) code(c *coder, s Shape) {
	f.Steepness = c.bits(f.Steepness, SteepnessBits)
	var sizes [Levels][Levels]entropy.Bit
	var overlaps [2][Levels]entropy.Bit
	before := UsualLevel
	for i, covered := 0, 0; covered < s.Length; i++ {
		if c.reader != nil {
			f.Frames = append(f.Frames, Frame{})
		}
		this := &f.Frames[i]
		this.Level = unary(c, sizes[before][:TopLevel], this.Level)
		if widest := min(before, this.Level); i > 0 {
			this.Overlap = widest - unary(c, overlaps[num.Count(before == this.Level)][:widest], widest-this.Overlap)
		}
		before = this.Level
		covered += s.Unit() << this.Level
	}
}

// Transform returns the MDCT that has the frames' windows.
func (f *Framing) Transform() *tf.Lapped {
	return tf.NewLapped(float64(f.Steepness) / (1 << SteepnessBits))
}

// Tiles returns where the frames lie, if the shortest has unit samples.
func (f *Framing) Tiles(unit int) []tf.Tile {
	tiles := make([]tf.Tile, len(f.Frames))
	start := 0
	for i, frame := range f.Frames {
		tiles[i] = tf.Tile{Start: start, Size: unit << frame.Level}
		if i > 0 {
			tiles[i].Left = unit << frame.Overlap
			tiles[i-1].Right = tiles[i].Left
		}
		start += tiles[i].Size
	}
	return tiles
}

// BinsOf returns each source's bins in one channel and frame, in the storage of sources.
func (s Shape) BinsOf(sources, spectra [][]float32, channel int, tile tf.Tile) [][]float32 {
	sources = sources[:0]
	for track := channel; track < s.Tracks(); track += s.Channels {
		sources = append(sources, spectra[track][tile.Start:][:tile.Size])
	}
	return sources
}
