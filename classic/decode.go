package classic

import (
	"context"
	"crypto/sha256"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/payload"
)

// Extent returns the frames of the song that a segment describes: its own, and
// some 10 ms of each neighbour's. There the two fade into each other.
func Extent(header *bitstream.Header, index int) (start, end int64) {
	return payload.Extent(header, index)
}

// Decode returns a segment's part in the sources, as [source][channel][frame]
// over its [Extent]. The song is the sum of these parts. mixture holds the same
// frames; it and the result are in the stream's basis. A payload that breaks the
// format gives a [bitstream.DamageError].
//
// Most programs want package decoder, which also aligns the mixture.
func Decode(ctx context.Context, segment *bitstream.Segment, mixture [][]float32) ([][][]float32, error) {
	return payload.Decode(ctx, segment, mixture)
}

// Digest returns the SHA-256 of all the symbols that a segment's payload decodes
// to. It needs no mixture, and is the same on every processor.
func Digest(ctx context.Context, segment *bitstream.Segment) ([sha256.Size]byte, error) {
	return payload.Digest(ctx, segment)
}
