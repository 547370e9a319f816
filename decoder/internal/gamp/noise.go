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

// A perceptual codec's noise in a critical band follows a power law of what is
// around it. These exponents are rounded from a regression on the corpus's stereo songs, as MP3, AAC and Opus.
const (
	noiseByOwnPower  = 0.25 // the band's, in its channel
	noiseByAllPower  = 0.3  // and in all channels
	noiseByFrame     = 0.4  // the geometric mean of its frame's bands
	noiseByFrequency = 0.5
)

const (
	leastNoiseBand = 4   // bins
	noiseBandWidth = 0.2 // of its frequency
)

// codecNoise is the variance expected of a lossy mixture's noise, on a coarse grid.
type codecNoise struct {
	framing  model.Framing
	edges    []int        // the bin at which each band starts, and the number of bins
	variance model.Tensor // channels × frames × bands
}

// newCodecNoise models it from the mixture itself, with its mean square in each channel.
func (s *state) newCodecNoise(meanSquares []float64) codecNoise {
	n := codecNoise{framing: model.NewFraming(s.sampleRate, usualWindow, overlap)}
	for bin := 0; bin < n.framing.Bins()-leastNoiseBand; bin += max(leastNoiseBand, int(noiseBandWidth*float64(bin))) {
		n.edges = append(n.edges, bin)
	}
	n.edges = append(n.edges, n.framing.Bins())
	power, bands := n.framing.Power(s.mixture...), len(n.edges)-1
	n.variance = model.NewTensor(s.channels, power.Frames, bands)
	all, totals := make([]float64, bands), make([]float64, s.channels)
	for frame := range power.Frames {
		clear(all)
		for channel := range s.channels {
			for band, row := 0, n.variance.Row(channel, frame); band < bands; band++ {
				bins := power.Row(channel, frame)[n.edges[band]:n.edges[band+1]]
				row[band] = kernel.Sum(bins)/float32(len(bins)) + 1e-14
				all[band] += float64(row[band])
			}
		}
		for channel := range s.channels {
			totals[channel] += n.shape(n.variance.Row(channel, frame), all)
		}
	}
	for channel, meanSquare := range meanSquares {
		wanted := meanSquare * float64(s.scale) * float64(s.scale) * float64(power.Frames*power.Bins) / overlap
		noise := n.variance.Slice(channel, channel+1).Data
		kernel.Scale(noise, noise, float32(min(wanted/totals[channel], 1e20)))
	}
	return n
}

// shape replaces a frame's powers in one channel with its noise, but for a factor. It returns the sum over bins.
func (n codecNoise) shape(powers []float32, all []float64) (sum float64) {
	var level, bins float64
	for band, power := range powers[:len(powers)*7/8] { // not the highest, which a codec cuts off
		width := float64(n.edges[band+1] - n.edges[band])
		level, bins = level+width*math.Log(float64(power)), bins+width
	}
	for band, power := range powers {
		frequency := float64(n.edges[band]+n.edges[band+1])/2 + leastNoiseBand
		noise := math.Exp(noiseByOwnPower*math.Log(float64(power)) + noiseByAllPower*math.Log(all[band]) +
			noiseByFrame*level/bins + noiseByFrequency*math.Log(frequency))
		powers[band], sum = float32(noise), sum+noise*float64(n.edges[band+1]-n.edges[band])
	}
	return sum
}

// initNoise sets the noise's variances to the mean of the model's, over each of the view's frames.
func (v *view) initNoise(n codecNoise) {
	work, mean := v.workers[0], make([]float32, n.variance.Bins)
	for channel := range v.channels {
		for frame := range v.frames {
			// The model's frame k is centred on the sample k·Hop.
			at := func(time int) int { return min(max((time+n.framing.Hop/2)/n.framing.Hop, 0), n.variance.Frames-1) }
			first, last := at(v.start(frame)+v.framing.Hop/2), at(v.start(frame)+3*v.framing.Hop/2-1)
			if v.framing == n.framing {
				first, last = frame, frame
			}
			kernel.Fill(mean, v.floor)
			for k := first; k <= last; k++ {
				kernel.AddScaled(mean, n.variance.Row(channel, k), 1/float32(last+1-first))
			}
			for band, variance := range mean {
				bin := func(edge int) int { return min(n.edges[edge]*v.framing.Size/n.framing.Size, v.bins) }
				kernel.Fill(work.power[bin(band):bin(band+1)], variance)
			}
			work.bands.average(v.variance.Row(v.sourceTracks+channel, frame), work.power)
		}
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
