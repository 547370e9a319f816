package payload

import (
	"math"

	"github.com/csiss/csiss/bitstream"
)

// Specification: "Extent".

// Shape is what the stream's header says of a segment.
type Shape struct {
	SampleRate, Sources, Channels int
	Basis                         bitstream.Basis
	Segment                       int // its index
	Length                        int // samples, with the overlaps into its neighbours
}

// ShapeOf returns that of a stream's segment.
func ShapeOf(h *bitstream.Header, index int) Shape {
	start, end := Extent(h, index)
	return Shape{SampleRate: h.SampleRate, Sources: len(h.Sources), Channels: h.Channels, Basis: h.Basis, Segment: index, Length: int(end - start)}
}

// Tracks returns how many there are. A track is one channel of one source.
func (s Shape) Tracks() int { return s.Sources * s.Channels }

// Unit returns the size of the shortest frame: the least power of two that is
// at least 16, and lasts 3 ms.
func (s Shape) Unit() int {
	unit := 16
	for unit*1000 < 3*s.SampleRate {
		unit *= 2
	}
	return unit
}

// Room returns the samples that any frames of the segment fit in.
func (s Shape) Room() int { return s.Length + s.Unit()<<TopLevel }

// Extent returns the frames of the song that a segment describes: its own, and
// some 10 ms of each neighbour's. There the two fade into each other.
func Extent(header *bitstream.Header, index int) (start, end int64) {
	start, end = header.SegmentStart(index), header.SegmentStart(index+1)
	if index > 0 {
		start -= int64(Overhang(header))
	}
	if index < header.Segments-1 {
		end += int64(Overhang(header))
	}
	return start, end
}

// Overhang returns how many samples an extent reaches into each neighbour.
func Overhang(h *bitstream.Header) int {
	return int(min(int64(2*Shape{SampleRate: h.SampleRate}.Unit()), h.Frames/int64(h.Segments)/2))
}

// Fade applies the slopes at the ends of a segment's extent. It is done before
// the transform and again after it, so neighbours add up to one, and their errors
// to the same level as elsewhere.
func Fade(h *bitstream.Header, index int, samples []float32) {
	size := 2 * Overhang(h)
	for i := range size {
		gain := float32(math.Sin(math.Pi / 2 * (float64(i) + 0.5) / float64(size)))
		if index > 0 {
			samples[i] *= gain
		}
		if index < h.Segments-1 {
			samples[len(samples)-1-i] *= gain
		}
	}
}
