package container

import (
	"bytes"
	"slices"
)

// The byte that starts an Opus packet ends in a code (RFC 6716, section 3). Code 3
// has a second byte: two flags and the count of frames. Only it allows padding.
const (
	opusCode        = 3
	opusSizesVary   = 0x80
	opusHasPadding  = 0x40
	opusFrameCount  = 0x3F
	firstCELTConfig = 16
)

// opusFrames returns a packet's duration.
func opusFrames(packet []byte) int64 {
	if len(packet) == 0 {
		return 0
	}
	var frames int64
	switch configuration := packet[0] >> 3; {
	case configuration < 12: // SILK
		frames = [4]int64{480, 960, 1920, 2880}[configuration%4]
	case configuration < firstCELTConfig: // hybrid
		frames = 480 << (configuration % 2)
	default:
		frames = 120 << (configuration % 4)
	}
	if code := packet[0] & opusCode; code < 3 {
		return frames * [3]int64{1, 2, 2}[code]
	} else if len(packet) > 1 {
		return frames * int64(packet[1]&opusFrameCount)
	}
	return 0
}

// opusPacket is a packet taken apart as code 3 would hold it.
type opusPacket struct {
	config, count byte
	frames        []byte // with their sizes
	padding       []byte
	others        []byte // the packets of a file's further streams, for more than two channels
}

// parseOpusPacket takes apart the first stream's packet. If others follow,
// it states the size of its last frame too (RFC 6716, appendix B).
func parseOpusPacket(data []byte, othersFollow bool) (p opusPacket, ok bool) {
	if len(data) == 0 || data[0]&opusCode == 3 && len(data) < 2 {
		return p, false
	}
	p.config, p.count = data[0]|opusCode, [4]byte{1, 2, 2 | opusSizesVary}[data[0]&opusCode]
	rest, padding := data[1:], 0
	if data[0]&opusCode == 3 {
		p.count, rest = data[1]&^opusHasPadding, data[2:]
		for more := data[1]&opusHasPadding != 0; more; rest = rest[1:] {
			if len(rest) == 0 {
				return p, false
			}
			padding, more = padding+min(int(rest[0]), 254), rest[0] == 255
		}
	}
	size := len(rest) - padding
	if othersFollow {
		size = delimitedSize(rest, p.count)
	}
	if size < 0 || size+padding > len(rest) {
		return p, false
	}
	p.frames, p.padding, p.others = rest[:size], rest[size:size+padding], rest[size+padding:]
	return p, true
}

// delimitedSize returns the bytes of the sizes that start data and of their frames, or -1.
func delimitedSize(data []byte, count byte) int {
	sizes, each := 1, int(count&opusFrameCount)
	if count&opusSizesVary != 0 {
		sizes, each = each, 1
	}
	at, total := 0, 0
	for range sizes {
		if at >= len(data) || data[at] >= 252 && at+1 >= len(data) {
			return -1
		}
		size := int(data[at])
		if at++; size >= 252 {
			size, at = size+4*int(data[at]), at+1
		}
		total += size * each
	}
	return at + total
}

func (p opusPacket) bytes() []byte {
	head := []byte{p.config, p.count}
	if size := len(p.padding); size > 0 {
		head[1] |= opusHasPadding
		head = append(append(head, bytes.Repeat([]byte{255}, size/254)...), byte(size%254))
	}
	return slices.Concat(head, p.frames, p.padding, p.others)
}

// lace returns a size as Ogg and Opus's extensions write it: a sum of bytes, ended by one under 255.
func lace(size int) []byte { return append(bytes.Repeat([]byte{255}, size/255), byte(size%255)) }
