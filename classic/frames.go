package classic

import (
	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// A frame of level l has unit·2^l samples, and as many bins.
const (
	levels   = 7
	topLevel = levels - 1
	// usualLevel lasts 43 to 85 ms.
	usualLevel = 4

	steepnessBits = 3
)

// shape is what the stream's header says of a segment.
type shape struct {
	rate, sources, channels int
	length                  int  // samples, with the overlaps into its neighbours
	version2                bool // the payload is that of coded in version 2
}

func (s shape) tracks() int { return s.sources * s.channels }

// unit returns the size of the shortest frame: the least power of two that is
// at least 16, and lasts 3 ms.
func (s shape) unit() int {
	unit := 16
	for unit*1000 < 3*s.rate {
		unit *= 2
	}
	return unit
}

// room returns the samples that any frames of the segment fit in.
func (s shape) room() int { return s.length + s.unit()<<topLevel }

// frame is one stretch of time, the same for all tracks.
type frame struct {
	level   int
	overlap int // the level of its overlap with the frame before
}

// framing divides a segment into frames.
type framing struct {
	frames    []frame
	steepness int // of the windows, in eighths
}

// evenFraming returns frames of one level, with sine windows.
func evenFraming(s shape, level int) framing {
	frames := make([]frame, (s.length-1)/(s.unit()<<level)+1)
	for i := range frames {
		frames[i] = frame{level, level}
	}
	return framing{frames: frames}
}

func (f *framing) transform() *tf.Lapped {
	return tf.NewLapped(float64(f.steepness) / (1 << steepnessBits))
}

func (f *framing) tiles(unit int) []tf.Tile {
	tiles := make([]tf.Tile, len(f.frames))
	start := 0
	for i, frame := range f.frames {
		tiles[i] = tf.Tile{Start: start, Size: unit << frame.level}
		if i > 0 {
			tiles[i].Left = unit << frame.overlap
			tiles[i-1].Right = tiles[i].Left
		}
		start += tiles[i].Size
	}
	return tiles
}

// code writes or reads frames until they cover the segment.
func (f *framing) code(c *coder, s shape) {
	f.steepness = c.bits(f.steepness, steepnessBits)
	var sizes [levels][levels]entropy.Bit
	var overlaps [2][levels]entropy.Bit
	before := usualLevel
	for i, covered := 0, 0; covered < s.length; i++ {
		if c.reader != nil {
			f.frames = append(f.frames, frame{})
		}
		this := &f.frames[i]
		this.level = unary(c, sizes[before][:topLevel], this.level)
		if widest := min(before, this.level); i > 0 {
			this.overlap = widest - unary(c, overlaps[count(before == this.level)][:widest], widest-this.overlap)
		}
		before = this.level
		covered += s.unit() << this.level
	}
}

// unary codes a number from 0 to len(models) as flags that say "more".
func unary(c *coder, models []entropy.Bit, value int) int {
	n := 0
	for n < len(models) && c.flag(&models[n], value > n) {
		n++
	}
	return n
}
