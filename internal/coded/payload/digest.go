package payload

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash"

	"github.com/csiss/csiss/bitstream"
)

// Specification: "Digest".

// Digest returns the SHA-256 of all the symbols that a segment's payload decodes to.
func Digest(ctx context.Context, segment *bitstream.Segment) ([sha256.Size]byte, error) {
	sum := sha256.New()
	w, err := Open(segment)
	if w != nil {
		w.digest = digest{sum}
		for _, tool := range w.Tools().all() {
			if tool.digest != nil {
				tool.digest(w.Head, w.digest)
			}
		}
		err = w.Read(ctx)
	}
	if err != nil {
		return [sha256.Size]byte{}, err
	}
	return [sha256.Size]byte(sum.Sum(nil)), nil
}

// digest is what the tools list their symbols to. The zero value ignores them.
type digest struct{ sum hash.Hash }

func (d digest) add(values ...int) { addAll(d, values) }

func addAll[T int | int8 | int16 | int32](d digest, values []T) {
	if d.sum == nil {
		return
	}
	data := make([]byte, 0, 4*len(values))
	for _, value := range values {
		data = binary.LittleEndian.AppendUint32(data, uint32(value))
	}
	d.sum.Write(data)
}
