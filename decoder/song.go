package decoder

import (
	"context"
	"fmt"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/parallel"
)

// Song is a stream with its mixture, aligned once. It decodes any range at the
// cost of the blocks that the range touches, any number of times, also
// concurrently. A range that goes on from the last one does not decode their
// common block again. It makes no file, and needs no closing, but serves only
// while the stream and the mixture are open.
type Song struct {
	stream  *Stream
	mixture *mixture
	method  block.Method
	options Options

	described sync.Once // the mixture, to the user
	lock      sync.Mutex
	recent    []*piece // with which the last range ended
}

// Align finds the delay, gain and noise of a mixture, which may be nil if the
// stream is [Stream.Embedded]. A wrong one is a [*MixtureError]. The options,
// but for their Range, hold for all that the song decodes.
func (s *Stream) Align(ctx context.Context, clip *audio.Clip, options Options) (*Song, error) {
	if clip == nil {
		if clip = s.embedded; clip == nil {
			return nil, fmt.Errorf("%s holds no mixture, and none was given", s.name)
		}
	}
	mixture, err := s.align(ctx, clip)
	if err != nil {
		return nil, err
	}
	settings := block.Settings{Algorithm: options.Algorithm, Preset: options.Preset, Threads: parallel.Workers(options.Threads)}
	return &Song{stream: s, mixture: mixture, method: methods[s.header.Method](s.header, settings), options: options}, nil
}

// Segments divides the song into the ranges that are cheapest to decode in turn:
// each costs one block. Out of turn, a range's first 0.25 s (or 0.05 s, unless the
// method is cs) also costs the block before, which fades out there.
func (s *Stream) Segments() []Range {
	method := methods[s.header.Method](s.header, block.Settings{})
	var ranges []Range
	for index, from := 1, int64(0); from < s.header.Frames; index++ {
		to := s.header.Frames
		if index < method.Blocks() {
			to = handOver(method, index)
		}
		if to > from {
			rate := float64(s.header.SampleRate)
			ranges, from = append(ranges, Range{float64(from) / rate, float64(to) / rate}), to
		}
	}
	return ranges
}

// Decode gives each stem's part of a range to the sink, in pieces, at the stem's
// own sample rate and channels.
//
// A wrong passage of the mixture is a [*MixtureError], and damage a
// [*bitstream.DamageError]. Both are found before anything reaches the sink.
func (s *Song) Decode(ctx context.Context, part Range, sink Sink) error {
	if err := s.check(part); err != nil {
		return err
	}
	h := s.stream.header
	var wanted span
	outlets := make([]*outlet, len(h.Sources))
	for i, source := range h.Sources {
		var err error
		if outlets[i], err = newOutlet(h, source, part, func(samples [][]float32) error { return sink(i, samples) }); err != nil {
			return err
		}
		wanted = wanted.Hull(outlets[i].needs())
	}
	return s.run(ctx, wanted, func(at span, sources [][][]float32) error {
		for i, outlet := range outlets {
			if err := outlet.write(at, sources[i]); err != nil {
				return err
			}
		}
		return nil
	})
}

// Remix is like [Song.Decode], but gives write the sum of the stems, each times
// its gain, in the format of [Stream.Song].
func (s *Song) Remix(ctx context.Context, part Range, gains []float64, write func(samples [][]float32) error) error {
	h := s.stream.header
	if len(gains) != len(h.Sources) {
		return fmt.Errorf("%d gains for %d stems", len(gains), len(h.Sources))
	}
	if err := s.check(part); err != nil {
		return err
	}
	wanted := part.frames(h.SampleRate, h.Frames)
	return s.run(ctx, wanted, func(at span, sources [][][]float32) error {
		if !at.Overlaps(wanted) {
			return nil
		}
		return write(at.Cut(mixDown(sources, gains), wanted))
	})
}

func (s *Song) check(part Range) error {
	options := s.options
	options.Range = part
	return s.stream.check(options, s.mixture.mute)
}
