package decoder

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/decoder/internal/sampled"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/parallel"
)

// mostMixtureSamples bounds frames × channels in a mixture that is held whole: a gigabyte.
const mostMixtureSamples = 1 << 28

// Problem returns a cs stream, or the options' range of it, as one problem in
// memory, for study. If mixture is nil and the stream is not [Stream.Embedded],
// the problem has no Mixture.
func (s *Stream) Problem(ctx context.Context, mixture *audio.Clip, options Options) (problem *recovery.Problem, err error) {
	h := s.header
	if h.Method != bitstream.CS {
		return nil, fmt.Errorf("%s: a stream of the method %v holds no samples; only one of the method cs does", s.name, h.Method)
	}
	if err := s.Check(options); err != nil {
		return nil, err
	}
	at, most := options.Range.frames(h.SampleRate, h.Frames), int64(mostMixtureSamples/h.Channels)
	alone := mixture == nil && !s.Embedded()
	if alone {
		most = math.MaxInt32
	}
	if at.Length() > most {
		return nil, fmt.Errorf("%s is too long for one problem: choose a range of at most %d s", s.name, most/int64(h.SampleRate))
	}
	var in *block.Input
	if alone {
		in, err = s.inputAlone(ctx, at, options)
	} else {
		in, err = s.inputWith(ctx, mixture, at, options)
	}
	if err != nil {
		return nil, err
	}
	if problem, err = sampled.Problem(h, in); err != nil {
		return nil, infile.Named(s.name, err)
	}
	problem.Preset, problem.Threads, problem.Seed = options.Preset, parallel.Workers(options.Threads), h.Seed
	return problem, nil
}

func (s *Stream) inputWith(ctx context.Context, mixture *audio.Clip, at span, options Options) (*block.Input, error) {
	song, err := s.Align(ctx, mixture, options)
	if err != nil {
		return nil, err
	}
	if song, err = song.checked(ctx, options.Range); err != nil {
		return nil, err
	}
	if err := song.verify(ctx, at); err != nil {
		return nil, err
	}
	return song.mixture.input(at)
}

func (s *Stream) inputAlone(ctx context.Context, at span, options Options) (*block.Input, error) {
	s = s.known()
	if err := s.checkDamage(options); err != nil {
		return nil, err
	}
	in := &block.Input{Span: at, Present: s.whole()}
	for _, e := range s.entries(at) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		segment, err := s.segment(e)
		if err != nil {
			return nil, err
		}
		in.Segments = append(in.Segments, block.Segment{Segment: segment})
	}
	return in, nil
}
