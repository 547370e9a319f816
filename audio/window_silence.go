package audio

import "bytes"

// Silent tells whether one channel is exactly zero in [from, to).
func (w *Window) Silent(channel, from, to int) bool {
	raw := w.bytes(from, to)
	// Bytes that equal themselves shifted by one, and start with zero, are all zero.
	if len(raw) == 0 || raw[0] == 0 && bytes.Equal(raw[1:], raw[:len(raw)-1]) {
		return true
	}
	set, _ := w.bitsSet(channel, from, to)
	return set&w.layout.magnitudeBits() == 0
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

// Twins tells whether one channel and the next have the same samples in [from, to), and whether those are all zero.
func (w *Window) Twins(channel, from, to int) (same, silent bool) {
	l := w.layout
	if l.width <= 4 {
		set, differing := w.bitsSet(channel, from, to)
		silent = (set|set>>(8*l.width))&l.magnitudeBits() == 0
		return silent || differing<<(64-8*l.width) == 0, silent
	}
	raw, silent := w.bytes(from, to), true
	for at := channel * l.width; at < len(raw); at += l.frameSize() {
		value := l.sample(raw[at:])
		if silent = silent && value == 0; value != l.sample(raw[at+l.width:]) {
			return false, false
		}
	}
	return true, silent
}

// bitsSet takes from each frame the eight bytes that start with a channel. It returns the bits that are
// set in any of these words, and those that anywhere differ from the same bit of the next channel.
func (w *Window) bitsSet(channel, from, to int) (set, differing uint64) {
	if from == to {
		return 0, 0
	}
	raw, step, shift := w.bytes(from, to)[channel*w.layout.width:], w.layout.frameSize(), uint(8*w.layout.width)&63
	at := 0
	for ; at+3*step+8 <= len(raw); at += 4 * step {
		a, b := le.Uint64(raw[at:at+8:at+8]), le.Uint64(raw[at+step:at+step+8:at+step+8])
		c, d := le.Uint64(raw[at+2*step:at+2*step+8:at+2*step+8]), le.Uint64(raw[at+3*step:at+3*step+8:at+3*step+8])
		set, differing = set|a|b|c|d, differing|(a^a>>shift)|(b^b>>shift)|(c^c>>shift)|(d^d>>shift)
	}
	for ; at < len(raw); at += step {
		var last [8]byte
		copy(last[:], raw[at:])
		word := le.Uint64(last[:])
		set, differing = set|word, differing|(word^word>>shift)
	}
	return set, differing
}
