package classic

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// fillKnee is the variance, in squared steps of a mask, past which coding keeps a band's
// energy and the fill fades.
const fillKnee = 0.25

// setMissing sets the power of each source's fill in each cell, before its level is applied: the
// variance that the mixture leaves open, unless coding covers it. p is set to the channel.
func (v *variances) setMissing(missing [][]float32, p *posterior, frame, channel int) {
	knee := float32(fillKnee * v.step * v.step)
	for source, row := range missing {
		track, weight := source*v.channels+channel, float32(p.weights[source])
		clear(row[:len(p.cells)])
		for i, cell := range p.cells {
			if v.live[frame][track] && p.leads[i] != source {
				variance, mask := v.pool(cell, v.modelled[track]), v.pool(cell, v.masks[source])
				excess := variance / (knee * mask * mask)
				row[i] = (1 - weight*p.gains[source][i]) * variance / (1 + excess*excess)
			}
		}
	}
}

// filler adds the noise that stands in for what a payload leaves out. In each cell the loudest
// source, which hides it best, takes the opposite of the others' noise, so the sources still add up to the mixture.
type filler struct {
	*variances
	random uint32
	// A frame's levels come after all its channels. Until then these wait, by cell.
	missing [][][]float32 // by channel and source
	leads   [][]int       // by channel
	// By source, in the present channel and the one before.
	noise, before [][]float32
	sum           []float32
}

func newFiller(v *variances, segment int) *filler {
	longest := v.unit() << topLevel
	f := &filler{
		variances: v, random: uint32(segment), leads: newGrid[int](v.channels, v.bands()),
		noise: newGrid[float32](v.sources, longest), before: newGrid[float32](v.sources, longest), sum: make([]float32, longest),
	}
	for range v.channels {
		f.missing = append(f.missing, newGrid[float32](v.sources, v.bands()))
	}
	return f
}

func (f *filler) prepare(p *posterior, frame, channel int) {
	f.setMissing(f.missing[channel], p, frame, channel)
	copy(f.leads[channel], p.leads)
}

// add fills a frame of the spectra, which begins at start.
func (f *filler) add(spectra [][]float32, frame, start int, levels *fillLevels) {
	size, cells, weights := f.unit()<<f.frames[frame].level, f.cells[f.frames[frame].level], f.weights()
	sum := f.sum[:size]
	for channel := range f.channels {
		f.noise, f.before = f.before, f.noise
		clear(sum)
		for source, weight := range weights {
			noise := f.noise[source][:size]
			f.draw(noise, cells, f.missing[channel][source])
			for zone, level := range levels.values[source] {
				part := levels.zoneOf(noise, zone)
				kernel.Scale(part, part, fillGains[level])
			}
			if channel > 0 {
				f.addPanned(noise, f.before[source][:size], frame, source*f.channels+channel, 1)
			}
			kernel.AddScaled(sum, noise, float32(weight))
		}
		for i, cell := range cells {
			lead := f.leads[channel][i] // if none is live, the sum is zero
			noise, scale := f.noise[lead][cell.bin:cell.endBin], float32(1/weights[lead])
			for bin, x := range sum[cell.bin:cell.endBin] {
				noise[bin] -= scale * x
			}
		}
		for source, noise := range f.noise {
			bins := spectra[source*f.channels+channel][start:][:size]
			kernel.Add(bins, bins, noise)
		}
	}
}

// draw gives each bin the root of its cell's power, and a random sign.
func (f *filler) draw(noise []float32, cells []cell, powers []float32) {
	random := f.random
	for i, cell := range cells {
		amplitude, bins := math.Float32bits(float32(math.Sqrt(float64(powers[i])))), noise[cell.bin:cell.endBin]
		for bin := range bins {
			random = 1664525*random + 1013904223 // the generator of Numerical Recipes
			bins[bin] = math.Float32frombits(amplitude | random&(1<<31))
		}
	}
	f.random = random
}
