// Package decoder turns a csiss stream and a mixture back into stems.
//
// Open a [Stream], then call [Stream.Decode] for the stems or [Stream.Remix] for
// a new mix of them. The mixture may be the encoder's or a copy of it: late,
// louder, resampled or lossy. Memory does not grow with the song's length.
// To decode many ranges, as a player does, [Stream.Align] the mixture once and
// keep the [Song].
//
// For the cs method, the estimates come from a [recovery.Algorithm]: one of
// [Algorithms], or your own.
package decoder

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/recovery"
)

// Options are the settings of a decode. The zero value is a good one.
type Options struct {
	// Algorithm recovers the stems of a cs stream; nil is the first of
	// [Algorithms]. The other methods have one decoder each.
	Algorithm recovery.Algorithm
	Preset    recovery.Preset
	Threads   int // 0 is every core; the output does not depend on it
	Range     Range
	// Salvage fills what a damaged stream has lost, from the mixture and the
	// neighbouring segments, and warns. It also lets through, with a warning, a
	// mixture of which some passages are wrong, and one that ends early or breaks
	// off: the stems are silent from there. Without it these are errors.
	Salvage bool

	// Progress, if not nil, takes the share of the work that is done, from 0 to 1.
	// Calls do not overlap.
	Progress func(done float64)
	// Notice, if not nil, takes warnings, and what was found out about the mixture.
	Notice func(message string)

	// FollowMixture gives stems at the level of the mixture in use, that sum to it
	// even if it is lossy. Otherwise they have the level at which they were encoded,
	// and sum only to an exact mixture. Embedded audio that is lossy is always followed.
	FollowMixture bool
}

func (o Options) notice(format string, args ...any) {
	if o.Notice != nil {
		o.Notice(fmt.Sprintf(format, args...))
	}
}

// Range is a part of the song, in seconds. Its samples are the very ones that
// decoding the whole song gives.
type Range struct {
	From float64
	To   float64 // 0 is the end of the song
}

// frames returns the part of a signal that lies in the range.
func (r Range) frames(sampleRate int, length int64) span {
	at := func(seconds float64) int64 {
		return int64(min(math.Round(seconds*float64(sampleRate)), float64(length)))
	}
	if r.To == 0 {
		return span{Start: at(r.From), End: length}
	}
	return span{Start: at(r.From), End: at(r.To)}
}

// Stem describes audio that a decode delivers: a stem, or a remix.
type Stem struct {
	Name       string // one element of a path; no two differ only in letter case
	SampleRate int
	Channels   int
	Frames     int64
	// Residual marks what the mixture holds besides the stems, such as the effect of mastering.
	Residual bool
}

// FramesIn returns how many frames a decode of the range delivers.
func (s Stem) FramesIn(r Range) int64 { return r.frames(s.SampleRate, s.Frames).Length() }

// Sink takes the next frames of the stem with the given index in
// [Stream.Stems], as [channel][frame]. They are valid only during the call.
// Calls do not overlap, and an error ends the decode.
type Sink func(stem int, samples [][]float32) error

// Decode is [Stream.Align] and then [Song.Decode], of the options' range.
func (s *Stream) Decode(ctx context.Context, mixture *audio.Clip, sink Sink, options Options) error {
	song, err := s.checkAndAlign(ctx, mixture, options)
	if err != nil {
		return err
	}
	return song.Decode(ctx, options.Range, sink)
}

// Remix is [Stream.Align] and then [Song.Remix], of the options' range.
func (s *Stream) Remix(ctx context.Context, mixture *audio.Clip, gains []float64, write func(samples [][]float32) error, options Options) error {
	song, err := s.checkAndAlign(ctx, mixture, options)
	if err != nil {
		return err
	}
	return song.Remix(ctx, options.Range, gains, write)
}

// checkAndAlign spares the search for a delay where the range would be refused.
func (s *Stream) checkAndAlign(ctx context.Context, mixture *audio.Clip, options Options) (*Song, error) {
	if err := s.Check(options); err != nil {
		return nil, err
	}
	return s.Align(ctx, mixture, options)
}

// DecodeAll is [Stream.Decode] into memory. It returns [stem][channel][frame].
func (s *Stream) DecodeAll(ctx context.Context, mixture *audio.Clip, options Options) ([][][]float32, error) {
	stems := make([][][]float32, len(s.header.Sources))
	for i, source := range s.header.Sources {
		stems[i] = make([][]float32, source.Channels)
	}
	err := s.Decode(ctx, mixture, func(stem int, samples [][]float32) error {
		for channel, values := range samples {
			stems[stem][channel] = append(stems[stem][channel], values...)
		}
		return nil
	}, options)
	if err != nil {
		return nil, err
	}
	return stems, nil
}
