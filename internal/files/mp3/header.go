// Package mp3 decodes MPEG audio layer III, a frame at a time: MPEG-1 (ISO/IEC
// 11172-3), the lower sample rates of MPEG-2 (13818-3) and MPEG-2.5, with both kinds
// of joint stereo and free bit rates.
//
// It is our own because the one Go library, go-mp3, misreads some mid/side and intensity
// stereo frames without an error. Products are rounded before they are added, so
// that every processor gives the same samples.
package mp3

import "encoding/binary"

const (
	headerSize = 4
	// MaxFrameSize is that of a free format at 640 kbps and 16 kHz, or 32 kHz in MPEG-1.
	MaxFrameSize = 2881
)

// Header is the start of a frame.
type Header struct {
	SampleRate, Channels int
	Frames               int // of audio in it
	Size                 int // in bytes, with the header

	lowRate            bool // MPEG-2 or 2.5: one granule, and other scale factors
	hasCRC             bool
	midSide, intensity bool
	padding, kbps      int
	free               bool // the header does not give the size
}

// ParseHeader reads the header at the start of data. For a free bit rate, data must reach the next header.
func ParseHeader(data []byte) (Header, bool) {
	h, ok := parseHeader(data)
	if !ok || !h.free {
		return h, ok
	}
	for h.Size = h.SideEnd() + h.padding; h.Size <= min(MaxFrameSize, len(data)); h.Size++ {
		// Main data may look like one header, but hardly like two.
		if next, ok := h.Next(data[h.Size:]); ok && next.free {
			rest := data[min(h.Size+next.Size, len(data)):]
			if third, ok := next.Next(rest); ok && third.free || len(rest) < headerSize {
				return h, true
			}
		}
	}
	return h, false
}

// Next reads the header of a frame that follows h: one of the same sample rate.
func (h Header) Next(data []byte) (Header, bool) {
	next, ok := parseHeader(data)
	if next.free {
		next.Size = h.Size - h.padding + next.padding
	}
	return next, ok && next.SampleRate == h.SampleRate && (h.free || !next.free)
}

func parseHeader(data []byte) (h Header, ok bool) {
	const sync, layer3, reservedVersion, jointStereo, mono = 0xE0, 0x02, 1, 1, 3
	if len(data) < headerSize || data[0] != 0xFF || data[1]&0xE6 != sync|layer3 {
		return h, false
	}
	version, bitRate, sampleRate, mode := data[1]>>3&3, data[2]>>4, data[2]>>2&3, data[3]>>6
	if version == reservedVersion || bitRate == 15 || sampleRate == 3 {
		return h, false
	}
	h = Header{
		SampleRate: [3]int{44100, 48000, 32000}[sampleRate] / [4]int{4, 0, 2, 1}[version], Channels: 2, Frames: 2 * lines,
		lowRate: version != 3, hasCRC: data[1]&1 == 0, padding: int(data[2] >> 1 & 1), free: bitRate == 0,
		midSide: mode == jointStereo && data[3]&0x20 != 0, intensity: mode == jointStereo && data[3]&0x10 != 0,
	}
	kbps := [15]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}[bitRate]
	if h.lowRate {
		h.Frames, kbps = lines, [15]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}[bitRate]
	}
	if mode == mono {
		h.Channels = 1
	}
	h.Size, h.kbps = h.Frames*125*kbps/h.SampleRate+h.padding, kbps
	return h, true
}

// MeanSize returns the bytes of a frame at this bit rate, with their fraction. It is 0 for a free bit rate.
func (h Header) MeanSize() float64 { return float64(h.Frames*125*h.kbps) / float64(h.SampleRate) }

// EmptyFrame returns a silent frame with room for so many bytes after [Header.SideEnd], and otherwise
// as like the given header as can be. It returns nil if that is no header, or has a free bit rate.
func EmptyFrame(like []byte, room int) []byte {
	if h, ok := parseHeader(like); !ok || h.free {
		return nil
	}
	const noCRC, sampleRateBits, nextBitRate = 1, 0x0C, 0x10
	for head := []byte{like[0], like[1] | noCRC, like[2] & (0xF0 | sampleRateBits), like[3]}; ; head[2] += nextBitRate {
		if h, ok := parseHeader(head); !ok {
			return nil
		} else if h.Size >= h.SideEnd()+room {
			return append(head, make([]byte, h.Size-headerSize)...)
		}
	}
}

// SideEnd is where the side information would end with no CRC.
func (h Header) SideEnd() int {
	if h.lowRate {
		return headerSize + [2]int{9, 17}[h.Channels-1]
	}
	return headerSize + [2]int{17, 32}[h.Channels-1]
}

// Find returns where a run of frames starts in the first 8 kB of data, or -1. Other files
// hold two bytes like a header by chance, but not several at the right distances.
func Find(data []byte) int {
	const run, reach = 4, 8 << 10
	for start := range min(len(data), reach) {
		h, ok := ParseHeader(data[start:])
		at, count := start, 0
		for ; ok && count < run; count++ {
			at += h.Size
			h, ok = h.Next(data[min(at, len(data)):])
		}
		if count == run || start == 0 && count > 0 && (at >= len(data) || IsTrailingTag(data[at:])) {
			return start
		}
	}
	return -1
}

// IsTrailingTag tells whether data starts with one of the tags that follow the last frame.
func IsTrailingTag(data []byte) bool {
	return hasAt(data, 0, "TAG") || hasAt(data, 0, "APETAGEX") || hasAt(data, 0, "LYRICSBEGIN") || hasAt(data, 0, "ID3")
}

func hasAt(data []byte, offset int, text string) bool {
	return len(data) >= offset+len(text) && string(data[offset:offset+len(text)]) == text
}

// DecoderDelay is how many frames of audio late every layer III decoder is.
const DecoderDelay = 529

// Tag is what the Xing and LAME tags in a first, silent frame say.
type Tag struct {
	Frames         int64 // of MP3, after this one; 0 if unknown
	Gapless        bool
	Delay, Padding int64 // frames of audio that the encoder added at each end
	Quality        uint32
	LAME           []byte // the encoder's own part, in the frame's memory; nil if there is none
}

// ParseTag reads a file's first frame. If ok, that frame holds no audio.
func ParseTag(frame []byte, h Header) (tag Tag, ok bool) {
	if hasAt(frame, 36, "VBRI") {
		return tag, true
	}
	at := h.SideEnd()
	if len(frame) < at+12 || !hasAt(frame, at, "Xing") && !hasAt(frame, at, "Info") {
		return tag, false
	}
	flags := frame[at+7]
	at += 8
	if flags&1 != 0 {
		tag.Frames = int64(binary.BigEndian.Uint32(frame[at:]))
	}
	for bit, size := range [4]int{4, 4, 100, 4} { // frames, bytes, seek table, quality
		at += size * int(flags>>bit&1)
	}
	if flags&8 != 0 && at <= len(frame) {
		tag.Quality = binary.BigEndian.Uint32(frame[at-4:])
	}
	if len(frame) >= at+24 && (hasAt(frame, at, "LAME") || hasAt(frame, at, "Lav") || hasAt(frame, at, "L3.9")) {
		both := int64(binary.BigEndian.Uint32(frame[at+20:]))
		tag.Gapless, tag.Delay, tag.Padding = true, both>>12&0xFFF, both&0xFFF
		tag.LAME = frame[at:]
	}
	return tag, true
}
