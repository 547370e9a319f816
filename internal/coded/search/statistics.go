package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// statistics is all that fitting needs of the spectra: for each band, means over
// the bins of the cell that holds it.
type statistics struct {
	*payload.Head
	power   model.Tensor // of each track
	cross   model.Tensor // each track times the mixture
	mixture model.Tensor // the power of each channel
	// With masks, each source has its own noise of coding, and a power under which it is not heard.
	noise, audible model.Tensor
	uniform        []float32 // otherwise both are this row
	width          []float32 // each band's bins in the longest frame
}

func newStatistics(h *payload.Head) *statistics {
	frames, bands := len(h.Frames), h.Bands()
	s := &statistics{
		Head: h, uniform: make([]float32, bands), width: make([]float32, bands),
		power:   model.NewTensor(h.Tracks(), frames, bands),
		cross:   model.NewTensor(h.Tracks(), frames, bands),
		mixture: model.NewTensor(h.Channels, frames, bands),
	}
	for band := range bands {
		s.uniform[band], s.width[band] = codingNoise, float32(h.Edges[band+1]-h.Edges[band])
	}
	return s
}

// thresholds returns a source's noise of coding in a frame, and the least power that is heard.
func (s *statistics) thresholds(source, frame int) (noise, audible []float32) {
	if s.noise.Data == nil {
		return s.uniform, s.uniform
	}
	return s.noise.Row(source, frame), s.audible.Row(source, frame)
}

// binShare returns a frame's bins over those of the longest frame.
func (s *statistics) binShare(frame int) float32 {
	return 1 / float32(int(1)<<(payload.TopLevel-s.Frames[frame].Level))
}

// add counts transformed tracks, with a weight.
func (s *statistics) add(spectra [][]float32, tiles []tf.Tile, weight float32) {
	weights, buffer := s.Weights(), kernel.Make[float32](s.Unit()<<payload.TopLevel)
	for frame, tile := range tiles {
		cells := s.Cells[s.Frames[frame].Level]
		gather := func(means, x, y []float32) {
			for _, cell := range cells {
				mean := x[cell.Bin] * y[cell.Bin]
				if cell.EndBin > cell.Bin+1 {
					mean = kernel.Dot(x[cell.Bin:cell.EndBin], y[cell.Bin:cell.EndBin]) / float32(cell.EndBin-cell.Bin)
				}
				for band := cell.Band; band < cell.EndBand; band++ {
					means[band] += weight * mean
				}
			}
		}
		for channel := range s.Channels {
			mixture := mix(buffer, s.BinsOf(nil, spectra, channel, tile), weights)
			gather(s.mixture.Row(channel, frame), mixture, mixture)
			for track := channel; track < s.Tracks(); track += s.Channels {
				bins := spectra[track][tile.Start:]
				gather(s.power.Row(track, frame), bins, bins)
				gather(s.cross.Row(track, frame), bins, mixture)
			}
		}
	}
}

// demands returns about how many bits each frame's residual takes: half the
// log-determinant of the posterior, over the noise of coding.
func (s *statistics) demands() []float64 {
	demands, weights := make([]float64, len(s.Frames)), s.Weights()
	rows := num.Grid[float32](3, s.Bands())
	ratio, mixed, mixedNoise := rows[0], rows[1], rows[2]
	logs := func() float64 {
		kernel.Log(ratio, ratio)
		return float64(kernel.Dot(ratio, s.width))
	}
	for frame := range demands {
		var sum float64
		for channel := range s.Channels {
			clear(mixed)
			clear(mixedNoise)
			for source, weight := range weights {
				noise, _ := s.thresholds(source, frame)
				kernel.Add(ratio, s.power.Row(source*s.Channels+channel, frame), noise)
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

// mix returns the weighted sum of the sources, in the storage of buffer.
func mix(buffer []float32, sources [][]float32, weights []float64) []float32 {
	mixture := buffer[:len(sources[0])]
	clear(mixture)
	for source, bins := range sources {
		kernel.AddScaled(mixture, bins, float32(weights[source]))
	}
	return mixture
}
