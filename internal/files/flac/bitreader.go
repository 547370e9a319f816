package flac

import (
	"encoding/binary"
	"math/bits"
)

// bitReader reads bits from memory, highest first. Past the end it gives zeros,
// so that callers check overrun once and not at every read.
type bitReader struct {
	data     []byte
	position uint // in bits
}

func (b *bitReader) overrun() bool { return b.position > 8*uint(len(b.data)) }

// wordBits is how many bits of a peek are sure to be valid.
const wordBits = 57

func (b *bitReader) peek() uint64 {
	var word [8]byte
	copy(word[:], b.data[min(b.position/8, uint(len(b.data))):])
	return binary.BigEndian.Uint64(word[:]) << (b.position % 8)
}

func (b *bitReader) unsigned(n int) int64 {
	word := b.peek()
	b.position += uint(n)
	return int64(word >> (64 - n))
}

func (b *bitReader) signed(n int) int64 { return b.unsigned(n) << (64 - n) >> (64 - n) }

// unary counts zeros up to a one.
func (b *bitReader) unary() (count int64) {
	for !b.overrun() {
		if zeros := bits.LeadingZeros64(b.peek()); zeros < wordBits {
			b.position += uint(zeros) + 1
			return count + int64(zeros)
		}
		b.position += wordBits
		count += wordBits
	}
	return 0
}

// rice fills dst with Rice codes of parameter k. Decoding spends most of its time here.
func (b *bitReader) rice(dst []int64, k uint) {
	data, position := b.data, b.position
	for i := range dst {
		var word uint64
		if at := position / 8; at+8 <= uint(len(data)) {
			word = binary.BigEndian.Uint64(data[at:at+8]) << (position % 8)
		}
		zeros := uint(bits.LeadingZeros64(word))
		var folded int64
		if size := zeros + 1 + k; size <= wordBits {
			// The top bits are the stop bit and then the remainder.
			folded = int64(word>>((64-size)&63)) + int64(zeros-1)<<(k&63)
			position += size
		} else {
			b.position = position
			folded = b.unary()<<k | b.unsigned(int(k))
			position = b.position
		}
		dst[i] = folded>>1 ^ -(folded & 1)
	}
	b.position = position
}
