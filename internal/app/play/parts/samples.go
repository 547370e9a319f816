package parts

import (
	"context"
	"math"
	"slices"
	"unsafe"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// columns is about how many a whole song's waveform has: one to a pixel.
const columns = 1000

// Samples is one part of some signals, a channel after another and a signal after another.
type Samples []float32

// Bytes returns the same memory, for a Float32Array. Browsers, and the processors
// that csiss is built for, are all little-endian.
func (s Samples) Bytes() []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), 4*len(s))
}

// Count returns the number of parts.
func (d Description) Count() int { return len(d.Bounds) - 1 }

func (d Description) frames(part int) int { return int(d.Bounds[part+1] - d.Bounds[part]) }

// NewStems returns silence in the shape of one part of the stems.
func (d Description) NewStems(part int) Samples {
	channels := 0
	for _, stem := range d.Stems {
		channels += stem.Channels
	}
	return make(Samples, channels*d.frames(part))
}

// Mixture returns the file's own audio, which needs no alignment, but takes its delay once that is known.
func (s *Song) Mixture(part int, delay int64) (Samples, error) {
	samples := make(Samples, max(s.Channels, s.mixture.Channels)*s.frames(part))
	channels := slices.Collect(slices.Chunk([]float32(samples), s.frames(part)))
	if err := s.mixture.ReadAt(channels[:s.mixture.Channels], s.Bounds[part]+delay); err != nil {
		return nil, err
	}
	bitstream.Spread(channels, s.mixture.Channels)
	return samples[:s.Channels*s.frames(part)], nil
}

// Decode returns the stems. Parts are cheapest in order.
func (s *Song) Decode(ctx context.Context, part int) (Samples, error) {
	if _, err := s.Align(ctx); err != nil {
		return nil, err
	}
	samples, rate := s.NewStems(part), float64(s.SampleRate)
	rest := slices.Collect(slices.Chunk([]float32(samples), s.frames(part)))
	seconds := decoder.Range{From: float64(s.Bounds[part]) / rate, To: float64(s.Bounds[part+1]) / rate}
	err := s.aligned.Sources(ctx, seconds, func(sources [][][]float32) error {
		track := 0
		for i, stem := range s.Stems {
			for _, channel := range bitstream.Narrow(sources[i], stem.Channels) {
				copy(rest[track], channel)
				track++
			}
		}
		rest = audio.Slice(rest, len(sources[0][0]), len(rest[0]))
		return nil
	})
	return samples, err
}

// Levels is one stem's waveform over one part, in columns of equal length and thousandths of full scale.
type Levels struct {
	Peak []int `json:"peak"`
	RMS  []int `json:"rms"`
}

// Levels returns the waveforms of what [Song.Decode] gave for a part.
func (d Description) Levels(part int, stems Samples) []Levels {
	frames := d.frames(part)
	count := min(int(int64(frames)*columns/d.Frames)+1, frames)
	levels := make([]Levels, len(d.Stems))
	for i, stem := range d.Stems {
		for column := range count {
			from, to := column*frames/count, (column+1)*frames/count
			var peak, energy float32
			for channel := range stem.Channels {
				samples := stems[channel*frames:][from:to]
				peak, energy = max(peak, kernel.MaxAbs(samples)), energy+kernel.Dot(samples, samples)
			}
			rms := math.Sqrt(float64(energy) / float64(stem.Channels*(to-from)))
			levels[i].Peak = append(levels[i].Peak, int(math.Round(1000*float64(peak))))
			levels[i].RMS = append(levels[i].RMS, int(math.Round(1000*rms)))
		}
		stems = stems[stem.Channels*frames:]
	}
	return levels
}
