package decoder

import (
	"context"
	"fmt"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/dsp/kernel"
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
	full      *Song    // of the stream in full, once there has been need of it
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
	mixture, err := s.alignByOpening(ctx, clip, options)
	if mixture == nil && err == nil && s.lazy != nil {
		full, err := s.inFull(ctx)
		if err != nil {
			return nil, err
		}
		return full.Align(ctx, s.ownClip(full, clip), options)
	} else if mixture == nil && err == nil {
		mixture, err = s.align(ctx, clip, options, s.survey)
	}
	if err != nil {
		return nil, err
	}
	if (options.Salvage || s.unfinished) && !mixture.lostTail.Empty() && mixture.mute.Empty() {
		mixture.mute = span{Start: mixture.present.End, End: s.header.Frames}
	}
	if clip == s.embedded && clip.Encoding == audio.Compressed {
		options.FollowMixture = true
	}
	settings := block.Settings{Algorithm: options.Algorithm, Preset: options.Preset, Threads: parallel.Workers(options.Threads)}
	return &Song{stream: s, mixture: mixture, method: methods[s.header.Method](s.header, settings), options: options}, nil
}

// plainMethod returns the method with no settings, for the extents of its blocks.
func (s *Stream) plainMethod() block.Method {
	return methods[s.header.Method](s.header, block.Settings{})
}

// Segments divides the song into the ranges that are cheapest to decode in turn:
// each costs one block. Out of turn, a range's first 0.25 s (or 0.05 s, unless the
// method is cs) also costs the block before, which fades out there.
func (s *Stream) Segments() []Range {
	method := s.plainMethod()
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
// [*bitstream.DamageError]. Both are found before anything reaches the sink,
// except in the embedded audio of a long song, which is decoded alongside the stems.
func (s *Song) Decode(ctx context.Context, part Range, sink Sink) error {
	s, err := s.checked(ctx, part)
	if err != nil {
		return err
	}
	h := s.stream.header
	var wanted span
	outlets := make([]*outlet, len(h.Sources))
	for i, source := range h.Sources {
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

// Sources is like [Song.Decode], but gives write all stems together, as
// [stem][channel][frame] in the format of [Stream.Song]. It may change them.
func (s *Song) Sources(ctx context.Context, part Range, write func(sources [][][]float32) error) error {
	s, err := s.checked(ctx, part)
	if err != nil {
		return err
	}
	wanted := part.frames(s.stream.header.SampleRate, s.stream.header.Frames)
	return s.run(ctx, wanted, func(at span, sources [][][]float32) error {
		if !at.Overlaps(wanted) {
			return nil
		}
		for i := range sources {
			sources[i] = at.Cut(sources[i], wanted)
		}
		return write(sources)
	})
}

// Remix is like [Song.Decode], but gives write the sum of the stems, each times
// its gain, in the format of [Stream.Song]. With embedded audio and gains of 1,
// that is the song in the file, even if it was turned down to fit there.
func (s *Song) Remix(ctx context.Context, part Range, gains []float64, write func(samples [][]float32) error) error {
	if stems := len(s.stream.header.Sources); len(gains) != stems {
		return fmt.Errorf("%d gains for %d stems", len(gains), stems)
	}
	level := 1.0
	if s.mixture.clip == s.stream.embedded && !s.options.FollowMixture {
		level = s.Gain()
	}
	return s.Sources(ctx, part, func(sources [][][]float32) error {
		mix := sources[0]
		for c, track := range mix {
			kernel.Scale(track, track, float32(level*gains[0]))
			for i := 1; i < len(sources); i++ {
				kernel.AddScaled(track, sources[i][c], float32(level*gains[i]))
			}
		}
		return write(mix)
	})
}

// Delay returns by how many frames, at the song's sample rate, the mixture is later than the encoder's.
func (s *Song) Delay() float64 { return s.mixture.Delay }

// Gain returns the mixture's level as a factor of the encoder's. It is negative if the polarity is inverted.
func (s *Song) Gain() float64 { return s.mixture.Gain }

// checked returns the song that serves a range, unless the range is refused.
func (s *Song) checked(ctx context.Context, part Range) (*Song, error) {
	s, err := s.serving(ctx, part)
	if err != nil {
		return nil, err
	}
	options := s.options
	options.Range = part
	return s, s.stream.check(options, s.mixture.clip == s.stream.embedded)
}
