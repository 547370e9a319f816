package payload

import (
	"math"
	"slices"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Levels of fill" and "Fill".
//
// Noise stands in for what a payload leaves out. The ear follows the energy in each critical band more closely
// than the model does, so after each frame every source has a level for its noise in each zone of about two Barks.

// evenFillTool adds the noise at one level, and has no symbols. It leaves the energy to the corrections.
var evenFillTool = &Tool{
	walk: func(w *Walk) steps {
		w.Fill = newFill(w)
		return steps{beginChannel: w.Fill.setMissing}
	},
	synthesis: func(w *Walk) additions {
		return additions{frame: newFiller(w, func(noise []float32, _ int) { kernel.Scale(noise, noise, math.Sqrt2/2) }).add}
	},
}

// FillTool adds it at those levels.
var FillTool = &Tool{
	walk: func(w *Walk) steps {
		w.Fill = newFill(w)
		return steps{beginChannel: w.Fill.setMissing, endFrame: w.Fill.code}
	},
	synthesis: func(w *Walk) additions { return additions{frame: newFiller(w, w.Fill.applyLevels).add} },
}

// The levels run from 0 to MostFillLevel.
const (
	MostFillLevel = 10
	// unitFillLevel fills in what the model expects to be missing.
	unitFillLevel  = 6
	firstFillLevel = 4
)

// FillGains are 2 dB apart, but level 0 is silence.
var FillGains = func() (gains [MostFillLevel + 1]float32) {
	for level := 1; level <= MostFillLevel; level++ {
		gains[level] = float32(math.Exp2(float64(level-unitFillLevel) / 3))
	}
	return gains
}()

// Fill holds the levels of the last frame, and what they scale.
type Fill struct {
	// Zones has their edges in bins of the longest frame: half octaves, from about 350 Hz up.
	// They are edges of cells in every frame.
	Zones []int
	// Levels and Wanted are by source and zone. A writer codes Wanted for the sources that sound.
	Levels, Wanted [][]int
	// Missing is the power of the noise before its level is applied, by channel, source and cell.
	Missing [][][]float32

	walk  *Walk
	leads [][]int // by channel and cell

	// Whether a level changes: by source, zone, and whether the zone below did.
	changes [][][2]entropy.Bit
	// Whether it rises: by the zone below's change, and by whether it is under the first level.
	rises   [3][2]entropy.Bit
	further [4]entropy.Bit
}

func newFill(w *Walk) *Fill {
	f := &Fill{walk: w, Zones: []int{0, 128, 256}, leads: num.Grid[int](w.Channels, w.Bands())}
	for edge := 256; edge < w.Unit()<<TopLevel; edge *= 2 {
		f.Zones = append(f.Zones, edge*3/2, edge*2)
	}
	zones := len(f.Zones) - 1
	f.Wanted, f.changes = num.Grid[int](w.Sources, zones), num.Grid[[2]entropy.Bit](w.Sources, zones)
	for range w.Sources {
		f.Levels = append(f.Levels, slices.Repeat([]int{firstFillLevel}, zones))
	}
	for range w.Channels {
		f.Missing = append(f.Missing, num.Grid[float32](w.Sources, w.Bands()))
	}
	return f
}

// code writes or reads a frame's levels.
func (f *Fill) code(c *coder) {
	for source, row := range f.Levels {
		below := 0
		for zone := 0; zone < len(row) && f.walk.Sounds(source, f.walk.Frame); zone++ {
			change, direction, distance := f.Wanted[source][zone]-row[zone], 0, 1
			if c.flag(&f.changes[source][zone][num.Abs(below)], change != 0) {
				direction = 2*num.Count(c.flag(&f.rises[below+1][num.Count(row[zone] < firstFillLevel)], change > 0)) - 1
				for distance < MostFillLevel && c.flag(&f.further[min(distance, len(f.further))-1], num.Abs(change) > distance) {
					distance++
				}
			}
			row[zone], below = c.within("a level of the fill", row[zone]+direction*distance, 0, MostFillLevel), direction
		}
		f.walk.digest.add(row...)
	}
}

// ZoneOf returns a zone's part of a frame's bins.
func (f *Fill) ZoneOf(bins []float32, zone int) []float32 {
	ratio := f.walk.Unit() << TopLevel / len(bins)
	return bins[f.Zones[zone]/ratio : f.Zones[zone+1]/ratio]
}

func (f *Fill) applyLevels(noise []float32, source int) {
	for zone, level := range f.Levels[source] {
		part := f.ZoneOf(noise, zone)
		kernel.Scale(part, part, FillGains[level])
	}
}

// fillKnee is the variance, in squared steps of a mask, past which coding keeps a band's
// energy and the fill fades.
const fillKnee = 0.25

// setMissing finds, for the present channel, the variance that the mixture leaves open and that coding does not cover.
func (f *Fill) setMissing() {
	w, p := f.walk, f.walk.Posterior
	knee := float32(fillKnee * w.Lattice.Step * w.Lattice.Step)
	copy(f.leads[w.Channel], p.leads)
	for source, row := range f.Missing[w.Channel] {
		if clear(row[:len(p.Cells)]); !w.IsLive(source) {
			continue
		}
		w.pool(row, p.Cells, w.modelled[w.track(source)])
		row = row[:len(p.Cells)]
		kernel.Unsent(row, p.masks[source], p.gains[source], float32(p.Weights[source]), knee)
		for i, lead := range p.leads[:len(row)] {
			if lead == source {
				row[i] = 0
			}
		}
	}
}

// filler makes the noise. In each cell the loudest source, which hides it best, takes the
// opposite of the others' noise, so the sources still add up to the mixture.
type filler struct {
	*Walk
	scale  func(noise []float32, source int)
	random uint32
	// By source, in the present channel and the one before.
	noise, before   [][]float32
	sum, amplitudes []float32
}

func newFiller(w *Walk, scale func(noise []float32, source int)) *filler {
	longest := w.Unit() << TopLevel
	return &filler{w, scale, uint32(w.Segment), num.Grid[float32](w.Sources, longest), num.Grid[float32](w.Sources, longest), make([]float32, longest), make([]float32, w.Bands())}
}

// add fills all channels of the present frame.
func (f *filler) add(s *Synthesis) {
	size, cells, weights := f.Tile.Size, f.FrameCells(), f.Posterior.Weights
	sum := f.sum[:size]
	for channel := range f.Channels {
		f.noise, f.before = f.before, f.noise
		clear(sum)
		for source, weight := range weights {
			noise := f.noise[source][:size]
			if !f.Live[f.Frame][source*f.Channels+channel] {
				clear(noise)
				f.skip(size)
				continue
			}
			f.draw(noise, cells, f.Fill.Missing[channel][source])
			f.scale(noise, source)
			if channel > 0 {
				f.AddPanned(noise, f.before[source][:size], f.Frame, source*f.Channels+channel, 1)
			}
			kernel.AddScaled(sum, noise, float32(weight))
		}
		for i, cell := range cells {
			lead := f.Fill.leads[channel][i] // if none is live, the sum is zero
			addScaled(f.noise[lead][cell.Bin:cell.EndBin], sum[cell.Bin:], -float32(1/weights[lead]))
		}
		for source, noise := range f.noise {
			if track := source*f.Channels + channel; f.Live[f.Frame][track] {
				bins := s.Tracks[track][f.Tile.Start:][:size]
				kernel.Add(bins, bins, noise)
			}
		}
	}
}

// The generator is that of Numerical Recipes.
const randomFactor, randomTerm = 1664525, 1013904223

// skip moves the generator past so many bins, which are a power of two.
func (f *filler) skip(bins int) {
	factor, term := uint32(randomFactor), uint32(randomTerm)
	for ; bins > 1; bins /= 2 {
		factor, term = factor*factor, (factor+1)*term
	}
	f.random = factor*f.random + term
}

// draw gives each bin the root of its cell's power, and a random sign.
func (f *filler) draw(noise []float32, cells []Cell, powers []float32) {
	// Two turns of the generator, so that a pair of bins waits for one product.
	const doubleFactor, doubleTerm = randomFactor * randomFactor % (1 << 32), (randomFactor + 1) * randomTerm % (1 << 32)
	random, amplitudes := f.random, f.amplitudes[:len(cells)]
	kernel.Sqrt(amplitudes, powers)
	for i, amplitude := range amplitudes {
		size, bins := math.Float32bits(amplitude), noise[cells[i].Bin:cells[i].EndBin]
		for ; len(bins) >= 2; bins = bins[2:] {
			first := randomFactor*random + randomTerm
			random = doubleFactor*random + doubleTerm
			bins[0], bins[1] = math.Float32frombits(size|first&(1<<31)), math.Float32frombits(size|random&(1<<31))
		}
		if len(bins) > 0 {
			random = randomFactor*random + randomTerm
			bins[0] = math.Float32frombits(size | random&(1<<31))
		}
	}
	f.random = random
}
