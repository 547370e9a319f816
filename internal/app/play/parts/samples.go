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

// A Store keeps decoded parts, for a stream that is too slow to decode twice.
type Store interface {
	// Load fills samples, and tells whether it had the part.
	Load(part int, samples Samples) (bool, error)
	Save(part int, samples Samples) error
}

// Decode returns the stems. Parts are cheapest in order.
func (s *Song) Decode(ctx context.Context, part int) (Samples, error) {
	samples := s.NewStems(part)
	if s.Store == nil {
		return samples, s.decodeInto(ctx, part, samples)
	}
	if kept, err := s.Store.Load(part, samples); kept || err != nil {
		return samples, err
	}
	if err := s.decodeInto(ctx, part, samples); err != nil {
		return nil, err
	}
	return samples, s.Store.Save(part, samples)
}

func (s *Song) decodeInto(ctx context.Context, part int, samples Samples) error {
	if err := s.prepare(ctx, part); err != nil {
		return err
	}
	defer s.toOwnLevel(samples)
	rest := slices.Collect(slices.Chunk([]float32(samples), s.frames(part)))
	return s.aligned.Sources(ctx, s.seconds(part), func(sources [][][]float32) error {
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
}

// prepare aligns the song. Damage in a long stream shows only when a part comes near it.
func (s *Song) prepare(ctx context.Context, part int) error {
	if s.Stream.Check(decoder.Options{Range: s.seconds(part)}) != nil {
		s.FindDamage()
	}
	_, err := s.Align(ctx)
	return err
}

func (d Description) seconds(part int) decoder.Range {
	rate := float64(d.SampleRate)
	seconds := decoder.Range{From: float64(d.Bounds[part]) / rate, To: float64(d.Bounds[part+1]) / rate}
	if part == d.Count()-1 {
		seconds.To = 0
	}
	return seconds
}

// Files is like [Song.Decode], but gives each stem at the rate and length of its own file.
func (s *Song) Files(ctx context.Context, part int) (Samples, error) {
	if !slices.ContainsFunc(s.Stems, func(stem Stem) bool { return stem.SampleRate != s.SampleRate || stem.Frames != s.Frames }) {
		return s.Decode(ctx, part)
	}
	if err := s.prepare(ctx, part); err != nil {
		return nil, err
	}
	stems := make([][][]float32, len(s.Stems))
	for i, stem := range s.Stems {
		stems[i] = make([][]float32, stem.Channels)
	}
	err := s.aligned.Decode(ctx, s.seconds(part), func(stem int, samples [][]float32) error {
		for c, channel := range samples {
			stems[stem][c] = append(stems[stem][c], channel...)
		}
		return nil
	})
	samples := Samples(slices.Concat(slices.Concat(stems...)...))
	s.toOwnLevel(samples)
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
