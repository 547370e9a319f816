package gamp

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// The noise of a lossy mixture has too few samples to learn an NTF from. Its
// variances start as a codec's would be, and only a gain for each band is learnt.

// noiseInertia holds those gains still, in the units of a weight for each frame.
const noiseInertia = 0.05

// modelled returns the variances that the NTF describes: all but the noise's.
func (v *view) modelled() model.Tensor { return v.variance.Slice(0, v.sourceTracks) }

// initNoise gives the noise its mean square in each channel. A codec's noise
// follows the music, but is flatter: far flatter over frequency, somewhat over time.
func (v *view) initNoise(meanSquares []float64) {
	work := v.workers[0]
	for channel, meanSquare := range meanSquares {
		noise, total := v.variance.Slice(v.sourceTracks+channel, v.sourceTracks+channel+1), 1e-30
		for frame := range v.frames {
			row := noise.Row(0, frame)
			kernel.Power(work.power, v.mixtureRe.Row(channel, frame), v.mixtureIm.Row(channel, frame))
			work.bands.average(row, work.power)
			kernel.Sqrt(row, row)
			kernel.Sqrt(row, row)
			kernel.Scale(row, row, float32(math.Sqrt(float64(kernel.Sum(work.power)))))
			work.bands.spread(work.power, row)
			total += float64(kernel.Sum(work.power))
		}
		wanted := meanSquare * float64(v.scale) * float64(v.scale) * float64(v.frames*v.framing.Bins()) / overlap
		kernel.Scale(noise.Data, noise.Data, float32(min(wanted/total, 1e20)))
		kernel.AddConst(noise.Data, noise.Data, v.floor)
	}
}

// learnNoise steps the noise's gains, by the evidence of the last E-step.
func (v *view) learnNoise() {
	for track := v.sourceTracks; track < len(v.tracks); track++ {
		up, down, ratio := make([]float32, v.variance.Bins), make([]float32, v.variance.Bins), make([]float32, v.variance.Bins)
		for frame := range v.frames {
			kernel.Div(ratio, v.evidence.Power.Row(track, frame), v.variance.Row(track, frame))
			kernel.Add(up, up, ratio)
			kernel.Add(down, down, v.evidence.Weight.Row(track, frame))
		}
		// They only rise, as above a copy's cutoff. The sources' models can explain any noise away.
		for band := range up {
			up[band] = max(up[band], down[band])
		}
		for frame := range v.frames {
			kernel.Rescale(v.variance.Row(track, frame), up, down, noiseInertia*float32(v.frames), v.floor)
		}
	}
}
