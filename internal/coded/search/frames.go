package search

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// evenFraming returns frames of one level, with sine windows.
func evenFraming(s payload.Shape, level int) payload.Framing {
	frames := make([]payload.Frame, (s.Length-1)/(s.Unit()<<level)+1)
	for i := range frames {
		frames[i] = payload.Frame{Level: level, Overlap: level}
	}
	return payload.Framing{Frames: frames}
}

const (
	// usualSteepness is the middle of its range.
	usualSteepness = 4
	// frameHeadBits is about what a frame's level, overlap and flags take.
	frameHeadBits = 4
	// searchedShare is the part of the bits that the search for frames must see.
	searchedShare = 0.85
)

// frameSearch prices frames on a copy of the tracks at a lower sample rate.
type frameSearch struct {
	payload.Shape
	*bitEstimator
	transform       *tf.Lapped
	unit, margin    int // at the lower rate; the copies begin with margin zeros
	signals, mirror [][]float32
	bins            []float32
	masks           *maskHistory // nil if the noise of coding is even
}

// newFrameSearch keeps the octaves that hold most of the bits, and also returns the bits of each. It destroys the tracks.
func newFrameSearch(h *payload.Head, tracks [][]float32, m measure, noise float32) (*frameSearch, []float64) {
	even := evenFraming(h.Shape, payload.UsualLevel)
	even.Steepness = usualSteepness
	s := &frameSearch{Shape: h.Shape, bitEstimator: newBitEstimator(h), transform: even.Transform(), unit: h.Unit()}
	tiles := even.Tiles(h.Unit())
	for _, track := range tracks {
		s.transform.Forward(track, tiles, tf.Cosines)
	}
	masks := m.binMasks(h.Shape, payload.UsualLevel, tiles[0].Size, noise)
	bits := s.bitsByOctave(h.Shape, tracks, tiles, masks)
	for kept := len(bits) - 1; s.unit > 16 && kernel.Sum(bits[:kept]) >= searchedShare*kernel.Sum(bits); kept-- {
		s.unit /= 2
	}
	small := even.Tiles(s.unit)
	s.margin, s.bins = s.unit<<payload.TopLevel, kernel.Make[float32](s.unit<<payload.TopLevel)
	for _, track := range tracks {
		signal := kernel.Make[float32](len(small)*small[0].Size + 3*s.margin)
		for i, tile := range small {
			copy(signal[s.margin+tile.Start:][:tile.Size], track[tiles[i].Start:])
		}
		s.transform.Inverse(signal[s.margin:], small, tf.Cosines)
		mirror := kernel.Make[float32](len(signal))
		kernel.Reverse(mirror, signal)
		s.signals, s.mirror = append(s.signals, signal), append(s.mirror, mirror)
	}
	if masks != nil {
		s.masks = newMaskHistory(s, s.units(), h.Masking, noise)
	}
	return s, bits
}

func (s *frameSearch) units() int {
	return (s.Length-1)/s.Shape.Unit() + 1
}

// price returns the bits of a frame that starts at a number of units, with overlaps of the given levels.
func (s *frameSearch) price(start, level, left, right int) (bits float64) {
	tile := tf.Tile{Start: s.margin + start*s.unit, Size: s.unit << level, Left: s.unit << left, Right: s.unit << right}
	if s.masks != nil {
		s.masks.apply(s.bitEstimator, start-1<<left/4, start+1<<level+1<<right/4, level)
	}
	for channel := range s.Channels {
		bits += s.bits(0, tile.Size, func(source int) []float32 {
			track := source*s.Channels + channel
			s.transform.Analyze(s.bins[:tile.Size], s.signals[track], s.mirror[track], tile)
			return s.bins[:tile.Size]
		})
	}
	return bits
}

// route is the cheapest frames up to some place and overlap: their bits, and the last of them.
type route struct {
	bits float64
	last payload.Frame
}

// search returns the frames and overlaps that take the fewest bits, by dynamic
// programming. Each frame adds to a model of the rank, and starts at a multiple
// of the unit and of 1/e.alignments of its size.
func (s *frameSearch) search(ctx context.Context, rank int, e effort) (payload.Framing, error) {
	units := s.units()
	routes := make([][payload.Levels]route, units+1<<payload.TopLevel)
	for i := range routes[1:] {
		for overlap := range payload.Levels {
			routes[i+1][overlap].bits = math.Inf(1)
		}
	}
	for start := range units {
		if ctx.Err() != nil {
			return payload.Framing{}, ctx.Err()
		}
		for level := 0; level <= e.longest && start%max(1<<level/e.alignments, 1) == 0; level++ {
			// The two overlaps are taken to change the price independently.
			least, widest := max(level-e.narrowest, 0), s.price(start, level, level, level)
			best := route{routes[start][level].bits + widest, payload.Frame{Level: level, Overlap: level}}
			if start == 0 {
				best.bits = s.price(start, level, 0, level)
			}
			for left := least; left < level && start > 0; left++ {
				if bits := routes[start][left].bits + s.price(start, level, left, level); bits < best.bits {
					best = route{bits, payload.Frame{Level: level, Overlap: left}}
				}
			}
			best.bits += e.frameBits*float64(rank) + frameHeadBits
			for right := least; right <= level; right++ {
				through, known := best, &routes[start+1<<level][right]
				if start+1<<level >= units {
					through.bits += s.price(start, level, level, 0) - widest
				} else if right < level {
					through.bits += s.price(start, level, level, right) - widest
				}
				if through.bits < known.bits {
					*known = through
				}
			}
		}
	}
	return s.steepen(retrace(routes, units), e.steepnessStep), nil
}

// retrace returns the frames of the cheapest route that covers the units.
func retrace(routes [][payload.Levels]route, units int) (frames []payload.Frame) {
	end, overlap := units, 0
	for i := units; i < len(routes); i++ {
		for level, route := range routes[i] {
			if route.bits < routes[end][overlap].bits {
				end, overlap = i, level
			}
		}
	}
	for end > 0 {
		last := routes[end][overlap].last
		frames, end, overlap = append(frames, last), end-1<<last.Level, last.Overlap
	}
	slices.Reverse(frames)
	return frames
}

// steepen chooses the windows' shape.
func (s *frameSearch) steepen(frames []payload.Frame, step int) payload.Framing {
	best, least := payload.Framing{Frames: frames, Steepness: usualSteepness}, math.Inf(1)
	for steepness := step / 2; steepness < 1<<payload.SteepnessBits; steepness += step {
		trial := payload.Framing{Frames: frames, Steepness: steepness}
		s.transform = trial.Transform()
		var bits float64
		start := 0
		for i, frame := range frames[:len(frames)-1] {
			bits += s.price(start, frame.Level, frame.Overlap, frames[i+1].Overlap)
			start += 1 << frame.Level
		}
		if bits < least {
			best, least = trial, bits
		}
	}
	return best
}
