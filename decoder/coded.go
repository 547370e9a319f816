package decoder

import (
	"context"
	"errors"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/internal/files/infile"
)

// modelled is the method of coded and classic streams. A block is a segment.
type modelled struct{ *job }

func (m modelled) blocks() int { return m.header.Segments }

func (m modelled) extent(block int) span {
	start, end := classic.Extent(m.header, block)
	return span{start, end}
}

// reach is how far a segment fades into the next.
func (m modelled) reach() int64 { return m.extent(0).end - m.header.SegmentStart(1) }

func (m modelled) estimate(ctx context.Context, block int, _ worker) ([][][]float32, error) {
	parts, err := m.loadAll(m.frames(block, block+1))
	if len(parts) == 0 || err != nil {
		return nil, err
	}
	mixture, err := m.readMixture(m.extent(block))
	if err != nil {
		return nil, err
	}
	sources, err := classic.Decode(ctx, parts[0].Segment, mixture)
	if errors.As(err, new(*bitstream.DamageError)) {
		return nil, infile.Named(m.name, err)
	}
	return sources, err
}
