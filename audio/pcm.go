package audio

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
)

var le, be = binary.LittleEndian, binary.BigEndian

// layout is how uncompressed, interleaved samples lie in bytes.
type layout struct {
	encoding  Encoding
	width     int // bytes of a sample
	channels  int
	bigEndian bool
	unsigned  bool // for 8-bit integers
}

const scale16, scale32, scale64 = 1.0 / (1 << 15), 1.0 / (1 << 31), 1.0 / (1 << 63)

func (l layout) frameSize() int { return l.width * l.channels }

// is tells whether samples have this common little-endian form.
func (l layout) is(encoding Encoding, width int) bool {
	return l.width == width && !l.bigEndian && l.encoding == encoding
}

// decode fills dst with one channel of the frames at the start of raw.
func (l layout) decode(dst []float32, raw []byte, channel int) {
	at, step := channel*l.width, l.frameSize()
	switch {
	case l.is(Integer, 2) && l.channels == 2: // the usual file, four frames to a check of the bounds
		shift := 16 * uint(channel) & 31
		for ; len(dst) >= 4 && len(raw) >= 16; dst, raw = dst[4:], raw[16:] {
			first, second := le.Uint64(raw)>>shift, le.Uint64(raw[8:])>>shift
			dst[0], dst[1] = float32(int16(first))*scale16, float32(int16(first>>32))*scale16
			dst[2], dst[3] = float32(int16(second))*scale16, float32(int16(second>>32))*scale16
		}
		fallthrough
	case l.is(Integer, 2):
		for i := range dst {
			dst[i] = int16At(raw, at+i*step)
		}
	case l.is(Integer, 3):
		for i := range dst {
			dst[i] = int24At(raw, at+i*step)
		}
	case l.is(Float, 4):
		for i := range dst {
			dst[i] = floatAt(raw, at+i*step)
		}
	default:
		for i := range dst {
			dst[i] = l.sample(raw[at+i*step:])
		}
	}
}

// gather fills dst with one channel of the chosen frames of raw.
func (l layout) gather(dst []float32, raw []byte, channel int, frames []int32) {
	at, step := channel*l.width, l.frameSize()
	dst = dst[:len(frames)]
	switch {
	case l.is(Integer, 2):
		for i, frame := range frames {
			dst[i] = int16At(raw, at+int(frame)*step)
		}
	case l.is(Integer, 3):
		for i, frame := range frames {
			dst[i] = int24At(raw, at+int(frame)*step)
		}
	case l.is(Float, 4):
		for i, frame := range frames {
			dst[i] = floatAt(raw, at+int(frame)*step)
		}
	default:
		for i, frame := range frames {
			dst[i] = l.sample(raw[at+int(frame)*step:])
		}
	}
}

// gatherPair is gather for a weighted sum of two channels that lie side by side.
func (l layout) gatherPair(dst []float32, raw []byte, channel int, sign, gain float32, frames []int32) {
	at, step := channel*l.width, l.frameSize()
	dst = dst[:len(frames)]
	switch {
	case l.is(Integer, 2):
		// Such sums are exact in integers, which need one conversion for two.
		sign, gain := int32(sign), gain*scale16
		for i, frame := range frames {
			at := at + int(frame)*step
			both := int32(le.Uint32(raw[at : at+4 : at+4]))
			dst[i] = float32(int32(int16(both))+sign*(both>>16)) * gain
		}
	case l.is(Integer, 3):
		for i, frame := range frames {
			at := at + int(frame)*step
			dst[i] = (int24At(raw, at) + float32(sign*int24At(raw, at+3))) * gain
		}
	case l.is(Float, 4):
		for i, frame := range frames {
			at := at + int(frame)*step
			dst[i] = (floatAt(raw, at) + float32(sign*floatAt(raw, at+4))) * gain
		}
	default:
		for i, frame := range frames {
			at := at + int(frame)*step
			dst[i] = (l.sample(raw[at:]) + float32(sign*l.sample(raw[at+l.width:]))) * gain
		}
	}
}

func int16At(raw []byte, at int) float32 {
	return float32(int16(le.Uint16(raw[at:at+2:at+2]))) * scale16
}

func int24At(raw []byte, at int) float32 {
	b := raw[at : at+3 : at+3]
	return float32(int32(b[0])<<8|int32(b[1])<<16|int32(b[2])<<24) * scale32
}

func floatAt(raw []byte, at int) float32 {
	return math.Float32frombits(le.Uint32(raw[at : at+4 : at+4]))
}

// sample decodes the sample at the start of raw, in any layout.
func (l *layout) sample(raw []byte) float32 {
	var word uint64 // the sample, in the top bits
	if l.bigEndian {
		for i, b := range raw[:l.width] {
			word |= uint64(b) << (56 - 8*uint(i))
		}
	} else {
		for _, b := range raw[:l.width] {
			word = word>>8 | uint64(b)<<56
		}
	}
	switch {
	case l.unsigned:
		return float32(int(raw[0])-128) / 128
	case l.encoding == Integer:
		return float32(int64(word)) * scale64
	case l.width == 4:
		return math.Float32frombits(uint32(word >> 32))
	case l.width == 8:
		return float32(math.Float64frombits(word))
	case l.encoding == ALaw:
		return expandALaw(raw[0])
	}
	return expandMuLaw(raw[0])
}

// expandALaw and expandMuLaw follow ITU-T G.711: a sign, three bits of exponent, four of mantissa.
func expandALaw(code byte) float32 {
	code ^= 0x55
	level := int(code&15)<<4 + 8
	if exponent := code >> 4 & 7; exponent > 0 {
		level = (level + 256) << (exponent - 1)
	}
	if code < 0x80 {
		level = -level
	}
	return float32(level) * scale16
}

func expandMuLaw(code byte) float32 {
	const bias = 0x84
	code = ^code
	level := (int(code&15)<<3+bias)<<(code>>4&7) - bias
	if code >= 0x80 {
		level = -level
	}
	return float32(level) * scale16
}

// pcmSource reads the samples of a WAV or AIFF file.
type pcmSource struct {
	layout
	in    *input
	start int64 // of the samples in the input
	left  int64 // frames
	last  bool  // the header announces nothing after them
	raw   []byte
	block [][]float32
}

// openPCM starts on the samples at the input's position. size is in bytes, or
// -1 if they run to the end.
func (r *Reader) openPCM(in *input, l layout, size int64) {
	r.Channels, r.Encoding = l.channels, l.encoding
	r.expected = -1
	left := int64(math.MaxInt64)
	if size >= 0 {
		r.expected = size / int64(l.frameSize())
		left = r.expected
	}
	r.Frames = r.expected
	if in.file != nil {
		left = min(left, in.remaining()/int64(l.frameSize()))
		r.Frames = left
	}
	r.source = &pcmSource{layout: l, in: in, start: in.position, left: left}
}

func (s *pcmSource) next() ([][]float32, error) {
	if s.raw == nil {
		frames := int(min(s.left, blockFrames))
		s.raw, s.block = make([]byte, frames*s.frameSize()), NewBuffer(s.channels, frames)
	}
	// Callers have trusted the stated length by now, so only a recorder may go past it.
	if s.left == 0 && s.goesOn(peekLimit) {
		return nil, errors.New("more audio follows than the WAV header states, as when a length past 4 GB has wrapped round: save it as a file first, or pipe FLAC")
	}
	size, err := io.ReadFull(s.in, s.raw[:int(min(s.left, blockFrames))*s.frameSize()])
	if err != nil && err != io.ErrUnexpectedEOF {
		return nil, err
	}
	// A last part of a frame is a pad byte, or else the Reader will find frames missing.
	frames := size / s.frameSize()
	if frames == 0 {
		return nil, io.EOF
	}
	s.left -= int64(frames)
	for c := range s.block {
		s.block[c] = s.block[c][:frames]
		s.decode(s.block[c], s.raw, c)
	}
	return s.block, nil
}
