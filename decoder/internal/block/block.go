// Package block is what the decoder and its methods share. A method gets payloads
// and aligned samples, and returns a block of stems. It knows no file, delay or flag.
package block

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/match"
)

// MaxSamples is the frames × tracks that a block should stay under, which bounds memory.
const MaxSamples = 6_000_000

// Method divides the song into blocks, on a grid that depends on the stream
// alone. The sources are the sum of the blocks' estimates.
type Method interface {
	Blocks() int
	// Extent returns the frames that a block's estimates cover. Starts and ends
	// both ascend with the index.
	Extent(index int) Span
	// Needs returns the frames of the mixture that a block is estimated from. They take in its extent.
	Needs(index int) Span
	// Reach returns how far from a lost segment the estimates are spoilt.
	Reach() int64
	// Estimate returns [source][channel][frame] over the block's extent, in the
	// stream's basis, or nil for silence. Calls for different blocks may overlap.
	Estimate(ctx context.Context, index int, in *Input) ([][][]float32, error)
}

// Settings are the listener's choices. A method ignores those that are not its own.
type Settings struct {
	Algorithm recovery.Algorithm // nil is the default
	Preset    recovery.Preset
	Threads   int // for all blocks together
}

// Input is what the stream and the mixture say of a span.
type Input struct {
	Span     Span
	Segments []Segment   // those that overlap it and are not lost, ascending
	Mixture  [][]float32 // as the encoder had it, in the stream's basis
	Noisy    bool        // the mixture differs from the encoder's; the segments say how
	Present  Span        // outside it, the mixture lacks music that the encoder's had

	Threads  int // this block's share, while others are worked on too
	Progress func(done float64)
}

// Segment is one of the stream's, with how the mixture compares to its probe.
type Segment struct {
	*bitstream.Segment
	Reading match.Reading
}

// Span returns the segment's frames.
func (s Segment) Span() Span { return Span{s.Start, s.Start + int64(s.Frames)} }

// Whole returns all frames of a song.
func Whole(h *bitstream.Header) Span { return Span{0, h.Frames} }

// Silence returns the ascending spans in which the header and some segments show a track to be zero.
func Silence(h *bitstream.Header, segments []Segment, track int) []Span {
	source, channel := h.Sources[track/h.Channels], track%h.Channels
	spreadMono := source.Channels == 1 && channel == 1 && h.Basis == bitstream.LeftRight
	if channel >= source.Channels && !spreadMono {
		return []Span{Whole(h)}
	}
	ended := Span{audio.ResampledFrames(source.Frames, source.SampleRate, h.SampleRate), h.Frames}
	var spans []Span
	for _, s := range segments {
		for _, silent := range s.SilentSpans(track) {
			if start := s.Start + int64(silent.Start); start < ended.Start {
				spans = AppendSpan(spans, Span{start, s.Start + int64(silent.End)})
			}
		}
	}
	return AppendSpan(spans, ended)
}

// FadeIn returns a raised cosine from 0 to 1, which sums to one with its mirror image.
func FadeIn(frames int) []float32 { return tf.Hann[float32](2 * frames)[:frames] }
