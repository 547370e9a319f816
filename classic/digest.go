package classic

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"hash"
	"slices"

	"github.com/csiss/csiss/bitstream"
)

// Digest returns the SHA-256 of all the symbols that a segment's payload decodes
// to. It needs no mixture, and is the same on every processor.
func Digest(ctx context.Context, segment *bitstream.Segment) ([sha256.Size]byte, error) {
	r, err := openPayload(segment)
	if err != nil {
		return [sha256.Size]byte{}, err
	}
	sum := sha256.New()
	if r.description != nil {
		r.digestModel(sum)
		err = r.frameByFrame(ctx, func(_, channel int, _ *posterior, indices []int32) {
			if digest(sum, indices); r.ear != nil && channel == r.channels-1 {
				digest(sum, slices.Concat(r.fillLevels.values...))
			}
		})
	}
	return [sha256.Size]byte(sum.Sum(nil)), err
}

func (r *payload) digestModel(sum hash.Hash) {
	if r.ear != nil {
		digest(sum, []int{r.ear.exponent})
	}
	digest(sum, r.scales)
	digest(sum, r.floors)
	digest(sum, []int{r.steepness})
	for i, frame := range r.frames {
		digest(sum, []int{frame.level, frame.overlap})
		for _, live := range r.live[i] {
			digest(sum, []int{count(live)})
		}
	}
	digest(sum, r.widths)
	for _, f := range r.all() {
		digest(sum, []int{f.step, f.least})
		for _, row := range f.levels {
			digest(sum, row)
		}
	}
	if r.coded {
		digest(sum, slices.Concat(r.pans...))
		digest(sum, []int{r.lattice.exponent})
		digest(sum, r.lattice.offsets[:])
	}
}

func digest[T int | int16 | int32](sum hash.Hash, values []T) {
	data := make([]byte, 0, 4*len(values))
	for _, value := range values {
		data = binary.LittleEndian.AppendUint32(data, uint32(value))
	}
	sum.Write(data)
}
