package classic

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// filler makes the noise that stands in for what a payload leaves out. Each source gets its
// own, and their sum is then taken back as the Wiener filter would share it, so the noise is
// a draw from the posterior, and the sources still add up to the mixture.
type filler struct {
	*variances
	random uint32
	noise  [][]float32 // for each track, in the present frame
	sum    []float32
}

// fillKnee is the variance, in squared steps of a mask, past which coding keeps a band's
// energy and the fill fades.
const fillKnee = 0.5

func newFiller(v *variances, segment int) *filler {
	longest := v.unit() << topLevel
	return &filler{v, uint32(segment), newGrid[float32](v.tracks(), longest), make([]float32, longest)}
}

// draw makes the noise of the channel and frame that p is set to.
func (f *filler) draw(p *posterior, frame, channel int) {
	size := f.unit() << f.frames[frame].level
	sum := f.sum[:size]
	clear(sum)
	for source, weight := range p.weights {
		track := source*f.channels + channel
		noise := f.noise[track][:size]
		if !f.live[frame][track] {
			clear(noise)
			continue
		}
		f.setRandom(noise, p.cells, f.modelled[track], f.masks[source])
		if channel > 0 {
			f.addPanned(noise, f.noise[track-1][:size], frame, track, 1)
		}
		kernel.AddScaled(sum, noise, float32(weight))
	}
	for source := range p.weights {
		p.addMean(f.noise[source*f.channels+channel], sum, source, -1)
	}
}

// setRandom gives each bin the amplitude of its cell, and a random sign.
func (f *filler) setRandom(noise []float32, cells []cell, variances, mask []float32) {
	level, knee, random := float32(f.ear.fill)/earSteps, float32(fillKnee*f.step*f.step), f.random
	for _, cell := range cells {
		variance, amplitude := f.pool(cell, variances), f.pool(cell, mask)
		excess := variance / (knee * amplitude * amplitude)
		bits := math.Float32bits(level * float32(math.Sqrt(float64(variance/(1+excess*excess)))))
		for bin := cell.bin; bin < cell.endBin; bin++ {
			random = 1664525*random + 1013904223 // the generator of Numerical Recipes
			noise[bin] = math.Float32frombits(bits | random&(1<<31))
		}
	}
	f.random = random
}

// addTo adds a frame's noise, once all its channels are drawn. Until then, pans need the sources without it.
func (f *filler) addTo(spectra [][]float32, start, size int) {
	for track, noise := range f.noise {
		kernel.Add(spectra[track][start:][:size], spectra[track][start:], noise)
	}
}
