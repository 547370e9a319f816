package classic

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// statistics is all that fitting needs of the spectra: for each band, means over
// the bins of the cell that holds it.
type statistics struct {
	*description
	power   model.Tensor // of each track
	cross   model.Tensor // each track times the mixture
	mixture model.Tensor // the power of each channel
	// Tuned for the ear, each source has its own noise of coding, and a power under which it is not heard.
	noise, audible model.Tensor
	uniform        []float32 // otherwise both are this row
	width          []float32 // each band's bins in the longest frame
}

func newStatistics(d *description) *statistics {
	frames, bands := len(d.frames), d.bands()
	s := &statistics{
		description: d, uniform: make([]float32, bands), width: make([]float32, bands),
		power:   model.NewTensor(d.tracks(), frames, bands),
		cross:   model.NewTensor(d.tracks(), frames, bands),
		mixture: model.NewTensor(d.channels, frames, bands),
	}
	for band := range bands {
		s.uniform[band], s.width[band] = codingNoise, float32(d.edges[band+1]-d.edges[band])
	}
	return s
}

// thresholds returns a source's noise of coding in a frame, and the least power that is heard.
func (s *statistics) thresholds(source, frame int) (noise, audible []float32) {
	if s.ear == nil {
		return s.uniform, s.uniform
	}
	return s.noise.Row(source, frame), s.audible.Row(source, frame)
}

// binShare returns a frame's bins over those of the longest frame.
func (s *statistics) binShare(frame int) float32 {
	return 1 / float32(int(1)<<(topLevel-s.frames[frame].level))
}

// add counts transformed tracks, with a weight.
func (s *statistics) add(spectra [][]float32, tiles []tf.Tile, weight float32) {
	weights, buffer := s.weights(), kernel.Make[float32](s.unit()<<topLevel)
	for frame, tile := range tiles {
		cells := s.cells[s.frames[frame].level]
		gather := func(means, x, y []float32) {
			for _, cell := range cells {
				mean := x[cell.bin] * y[cell.bin]
				if cell.endBin > cell.bin+1 {
					mean = kernel.Dot(x[cell.bin:cell.endBin], y[cell.bin:cell.endBin]) / float32(cell.endBin-cell.bin)
				}
				for band := cell.band; band < cell.endBand; band++ {
					means[band] += weight * mean
				}
			}
		}
		for channel := range s.channels {
			mixture := mix(buffer, s.binsOf(nil, spectra, channel, tile), weights)
			gather(s.mixture.Row(channel, frame), mixture, mixture)
			for track := channel; track < s.tracks(); track += s.channels {
				bins := spectra[track][tile.Start:]
				gather(s.power.Row(track, frame), bins, bins)
				gather(s.cross.Row(track, frame), bins, mixture)
			}
		}
	}
}

// setMasks finds the thresholds from the sources' true powers. The noise of coding is level times the mask.
func (s *statistics) setMasks(level float32) {
	s.noise, s.audible = model.NewTensor(s.sources, len(s.frames), s.bands()), model.NewTensor(s.sources, len(s.frames), s.bands())
	masker, power := newMasker(s.shape, s.edges, s.ear.exponent), make([]float32, s.bands())
	for source := range s.sources {
		for frame := range s.frames {
			kernel.Fill(power, leastPower)
			for channel := range s.channels {
				kernel.Add(power, power, s.power.Row(source*s.channels+channel, frame))
			}
			noise, audible := s.thresholds(source, frame)
			masker.set(noise, power)
			kernel.Mul(noise, noise, noise)
			kernel.Scale(noise, noise, level)
			masker.threshold(audible, noise)
		}
	}
}

// threshold sets audible to the power under which a band of the last spectrum is not heard at all, up to the noise.
func (m *masker) threshold(audible, noise []float32) {
	const masked = 0.03 // 15 dB under the excitation, as for noise that masks noise
	for i, b := range m.bands {
		audible[i] = lesser((b.quiet+masked*b.excitation)*b.density, noise[i])
	}
}

// demands returns about how many bits each frame's residual takes: half the
// log-determinant of the posterior, over the noise of coding.
func (s *statistics) demands() []float64 {
	demands, weights := make([]float64, len(s.frames)), s.weights()
	rows := newGrid[float32](3, s.bands())
	ratio, mixed, mixedNoise := rows[0], rows[1], rows[2]
	logs := func() float64 {
		kernel.Log(ratio, ratio)
		return float64(kernel.Dot(ratio, s.width))
	}
	for frame := range demands {
		var sum float64
		for channel := range s.channels {
			clear(mixed)
			clear(mixedNoise)
			for source, weight := range weights {
				noise, _ := s.thresholds(source, frame)
				kernel.Add(ratio, s.power.Row(source*s.channels+channel, frame), noise)
				kernel.AddScaled(mixed, ratio, float32(weight*weight))
				kernel.AddScaled(mixedNoise, noise, float32(weight*weight))
				kernel.Div(ratio, ratio, noise)
				sum += logs()
			}
			kernel.Div(ratio, mixed, mixedNoise)
			sum -= logs()
		}
		demands[frame] = leastDemand + max(sum, 0)*float64(s.binShare(frame))/(2*math.Ln2)
	}
	return demands
}

// binsOf returns each source's bins in one channel and frame, in the storage of sources.
func (s shape) binsOf(sources, spectra [][]float32, channel int, tile tf.Tile) [][]float32 {
	sources = sources[:0]
	for track := channel; track < s.tracks(); track += s.channels {
		sources = append(sources, spectra[track][tile.Start:][:tile.Size])
	}
	return sources
}

// mix returns the weighted sum of the sources, in the storage of buffer.
func mix(buffer []float32, sources [][]float32, weights []float64) []float32 {
	mixture := buffer[:len(sources[0])]
	clear(mixture)
	for source, bins := range sources {
		kernel.AddScaled(mixture, bins, float32(weights[source]))
	}
	return mixture
}
