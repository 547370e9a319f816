// Package modelled decodes coded and classic streams, of any version. A block is a segment.
package modelled

import (
	"context"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/coded/payload"
)

type method struct{ header *bitstream.Header }

// New returns the method of a stream. There is nothing to choose.
func New(header *bitstream.Header, _ block.Settings) block.Method { return method{header} }

func (m method) Blocks() int { return m.header.Segments }

func (m method) Extent(index int) block.Span {
	start, end := payload.Extent(m.header, index)
	return block.Span{Start: start, End: end}
}

func (m method) Needs(index int) block.Span { return m.Extent(index) }

// Reach is how far a segment fades into the next.
func (m method) Reach() int64 { return m.Extent(0).End - m.header.SegmentStart(1) }

func (m method) Estimate(ctx context.Context, index int, in *block.Input) ([][][]float32, error) {
	for _, segment := range in.Segments {
		if segment.Index == index {
			return payload.Decode(ctx, segment.Segment, in.Mixture)
		}
	}
	return nil, nil // it is lost
}
