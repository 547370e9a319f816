package audio

import (
	"bytes"
	"unsafe"
)

// Silent tells whether one channel is exactly zero in [from, to).
func (w *Window) Silent(channel, from, to int) bool {
	raw := w.bytes(from, to)
	return allZero(raw) || w.layout.bitsSet(raw, channel)&w.layout.magnitudeBits() == 0
}

// Twins tells whether one channel and the next have the same samples in [from, to), and whether those are all zero.
func (w *Window) Twins(channel, from, to int) (same, silent bool) {
	l, raw := w.layout, w.bytes(from, to)
	if allZero(raw) {
		return true, true
	}
	shift, step := uint(8*l.width)&63, l.frameSize()
	if l.width <= 4 {
		if set := l.bitsSet(raw, channel); (set|set>>shift)&l.magnitudeBits() == 0 {
			return true, true
		}
		for raw = raw[channel*l.width:]; len(raw) >= step+8; raw = raw[step:] {
			if word := le.Uint64(raw); (word^word>>shift)<<(-shift&63) != 0 {
				return false, false
			}
		}
		channel = 0
	}
	silent = l.width > 4
	for at := channel * l.width; at < len(raw); at += step {
		value := l.sample(raw[at:])
		if silent = silent && value == 0; value != l.sample(raw[at+l.width:]) {
			return false, false
		}
	}
	return true, silent
}

// allZero is quick for a file of one stem: bytes that equal themselves shifted by one, and start with zero, are all zero.
func allZero(raw []byte) bool {
	return len(raw) == 0 || raw[0] == 0 && bytes.Equal(raw[1:], raw[:len(raw)-1])
}

// magnitudeBits masks the bits of a word's first sample that are clear if it is zero: all but a float's sign.
func (l layout) magnitudeBits() uint64 {
	all := ^uint64(0) >> (64 - 8*l.width)
	switch {
	case l.encoding != Float:
		return all
	case l.bigEndian:
		return all &^ 0x80
	}
	return all >> 1
}

// bitsSet takes from each of some frames the eight bytes that start with a channel, and returns the bits that are set in any of them.
func (l layout) bitsSet(raw []byte, channel int) (set uint64) {
	raw = raw[channel*l.width:]
	// The loop stays within the slice. A check of each word's bounds would triple its time.
	step, at, start := l.frameSize(), 0, unsafe.Pointer(&raw[0])
	word := func(at int) uint64 { return le.Uint64((*[8]byte)(unsafe.Add(start, at))[:]) }
	for last := len(raw) - 3*step - 8; at <= last; at += 4 * step {
		set |= word(at) | word(at+step) | (word(at+2*step) | word(at+3*step))
	}
	for ; at < len(raw); at += step {
		var last [8]byte
		copy(last[:], raw[at:])
		set |= le.Uint64(last[:])
	}
	return set
}
