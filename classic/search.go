package classic

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

const (
	// usualSteepness is the middle of its range.
	usualSteepness = 4
	// frameHeadBits is about what a frame's level, overlap and flags take.
	frameHeadBits = 4
	// searchedShare is the part of the bits that the search for frames must see.
	searchedShare = 0.85
)

// searcher prices frames on a copy of the tracks at a lower sample rate.
type searcher struct {
	shape
	*bitEstimator
	transform       *tf.Lapped
	unit, margin    int // at the lower rate; the copies begin with margin zeros
	signals, mirror [][]float32
	bins            []float32
	masks           *maskHistory // nil unless tuned for the ear
}

// newSearcher keeps the octaves that hold most of the bits, and also returns the bits of each.
func newSearcher(d *description, tracks [][]float32, noise float32) (*searcher, []float64) {
	even := evenFraming(d.shape, usualLevel)
	even.steepness = usualSteepness
	s := &searcher{shape: d.shape, bitEstimator: newBitEstimator(d), transform: even.transform(), unit: d.unit()}
	tiles := even.tiles(d.unit())
	for _, track := range tracks {
		s.transform.Forward(track, tiles, tf.Cosines)
	}
	var masks *binMasks
	if d.ear != nil {
		masks = newBinMasks(d.shape, usualLevel, tiles[0].Size, noise)
	}
	bits := s.bitsByOctave(d.shape, tracks, tiles, masks)
	for kept := len(bits) - 1; s.unit > 16 && kernel.Sum(bits[:kept]) >= searchedShare*kernel.Sum(bits); kept-- {
		s.unit /= 2
	}
	small := even.tiles(s.unit)
	s.margin, s.bins = s.unit<<topLevel, kernel.Make[float32](s.unit<<topLevel)
	for _, track := range tracks {
		signal := kernel.Make[float32](len(small)*small[0].Size + 3*s.margin)
		for i, tile := range small {
			copy(signal[s.margin+tile.Start:][:tile.Size], track[tiles[i].Start:])
		}
		s.transform.Inverse(signal[s.margin:], small, tf.Cosines)
		s.transform.Inverse(track, tiles, tf.Cosines)
		mirror := kernel.Make[float32](len(signal))
		kernel.Reverse(mirror, signal)
		s.signals, s.mirror = append(s.signals, signal), append(s.mirror, mirror)
	}
	if d.ear != nil {
		s.masks = newMaskHistory(s, s.units(), noise)
	}
	return s, bits
}

func (s *searcher) units() int {
	return (s.length-1)/s.shape.unit() + 1
}

// price returns the bits of a frame that starts at a number of units, with overlaps of the given levels.
func (s *searcher) price(start, level, left, right int) (bits float64) {
	tile := tf.Tile{Start: s.margin + start*s.unit, Size: s.unit << level, Left: s.unit << left, Right: s.unit << right}
	if s.masks != nil {
		s.masks.apply(s.bitEstimator, start-1<<left/4, start+1<<level+1<<right/4, level)
	}
	for channel := range s.channels {
		bits += s.bits(0, tile.Size, func(source int) []float32 {
			track := source*s.channels + channel
			s.transform.Analyze(s.bins[:tile.Size], s.signals[track], s.mirror[track], tile)
			return s.bins[:tile.Size]
		})
	}
	return bits
}

// route is the cheapest frames up to some place and overlap: their bits, and the last of them.
type route struct {
	bits float64
	last frame
}

// search returns the frames and overlaps that take the fewest bits, by dynamic
// programming. Each frame adds to a model of the rank, and starts at a multiple
// of the unit and of 1/e.alignments of its size.
func (s *searcher) search(ctx context.Context, rank int, e effort) (framing, error) {
	units := s.units()
	routes := make([][levels]route, units+1<<topLevel)
	for i := range routes[1:] {
		for overlap := range levels {
			routes[i+1][overlap].bits = math.Inf(1)
		}
	}
	for start := range units {
		if ctx.Err() != nil {
			return framing{}, ctx.Err()
		}
		for level := 0; level <= e.longest && start%max(1<<level/e.alignments, 1) == 0; level++ {
			// The two overlaps are taken to change the price independently.
			least, widest := max(level-e.narrowest, 0), s.price(start, level, level, level)
			best := route{routes[start][level].bits + widest, frame{level, level}}
			if start == 0 {
				best.bits = s.price(start, level, 0, level)
			}
			for left := least; left < level && start > 0; left++ {
				if bits := routes[start][left].bits + s.price(start, level, left, level); bits < best.bits {
					best = route{bits, frame{level, left}}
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
func retrace(routes [][levels]route, units int) (frames []frame) {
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
		frames, end, overlap = append(frames, last), end-1<<last.level, last.overlap
	}
	slices.Reverse(frames)
	return frames
}

// steepen chooses the windows' shape.
func (s *searcher) steepen(frames []frame, step int) framing {
	best, least := framing{frames, usualSteepness}, math.Inf(1)
	for steepness := step / 2; steepness < 1<<steepnessBits; steepness += step {
		trial := framing{frames, steepness}
		s.transform = trial.transform()
		var bits float64
		start := 0
		for i, frame := range frames[:len(frames)-1] {
			bits += s.price(start, frame.level, frame.overlap, frames[i+1].overlap)
			start += 1 << frame.level
		}
		if bits < least {
			best, least = trial, bits
		}
	}
	return best
}

const (
	// mostFitted bounds tracks × frames × bands, and so the time and memory of a fit.
	mostFitted = 1 << 20
	// resolvedShare is the part of the time in which frames must resolve a band.
	resolvedShare = 0.3
)

// chooseBands makes bands as narrow as the longer frames can resolve, but wide
// enough that each holds so many bits: it must be worth its place in the model.
// They are widened further if there would be more than most.
func chooseBands(d *description, bits []float64, bandBits float64, most int) banding {
	var time [levels]float64
	for _, frame := range d.frames {
		time[frame.level] += float64(int(1) << frame.level)
	}
	finest := 0
	for kernel.Sum(time[topLevel-finest:]) < resolvedShare*kernel.Sum(time[:]) {
		finest++
	}
	for ; ; bandBits *= 1.25 {
		widths, coarsest := make([]int, len(bits)), true
		for index := range widths {
			limit := max(widest(index)-2, 0)
			for widths[index] = min(finest, limit); widths[index] < limit && bits[index] < bandBits*float64(int(1)<<(widest(index)-widths[index])); {
				widths[index]++
			}
			coarsest = coarsest && widths[index] == limit
		}
		if b := newBanding(widths); coarsest || b.bands() <= min(most, maxBands, mostFitted/d.tracks()/len(d.frames)) || math.IsInf(bandBits, 1) {
			return b
		}
	}
}

// finestBands returns a band for each bin of a frame of the given level.
func finestBands(s shape, level int) banding {
	widths := make([]int, s.octaves())
	for index := range widths {
		widths[index] = min(topLevel-level, widest(index))
	}
	return newBanding(widths)
}
