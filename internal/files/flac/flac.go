// Package flac codes the audio frames of FLAC, as RFC 9639 specifies them, at
// 4 to 32 bits. A FLAC frame is called a block here: elsewhere in this module a
// frame is one sample of each channel.
//
// It stands in place of github.com/mewkiz/flac, which the tests use as a second
// reader. That library (v1.0.14) reads no 32-bit file, fails on a trailing ID3v1
// tag, and logs to the standard logger at 24 kHz. It also takes 3.3 times as
// long to decode a minute of 16-bit stereo music.
package flac

import (
	"encoding/binary"
	"sync"
)

// StreamInfoSize is the size of a STREAMINFO block's body.
const StreamInfoSize = 34

// StreamInfo describes a stream.
type StreamInfo struct {
	BlockFrames int  // of the longest block
	Variable    bool // the shortest block differs from the longest
	SampleRate  int
	Channels    int
	Bits        int
	Frames      int64    // 0 if unknown
	MD5         [16]byte // of the samples; zero if unknown
}

// ParseStreamInfo reads StreamInfoSize bytes.
func ParseStreamInfo(body []byte) StreamInfo {
	word := binary.BigEndian.Uint64(body[10:])
	return StreamInfo{
		BlockFrames: int(binary.BigEndian.Uint16(body[2:])),
		Variable:    binary.BigEndian.Uint16(body) != binary.BigEndian.Uint16(body[2:]),
		SampleRate:  int(word >> 44),
		Channels:    int(word>>41&7) + 1,
		Bits:        int(word>>36&31) + 1,
		Frames:      int64(word & (1<<36 - 1)),
		MD5:         [16]byte(body[18:]),
	}
}

// Append appends the STREAMINFO body of a stream whose blocks have one size.
func (s StreamInfo) Append(dst []byte) []byte {
	dst = binary.BigEndian.AppendUint16(dst, uint16(s.BlockFrames))
	dst = binary.BigEndian.AppendUint16(dst, uint16(s.BlockFrames))
	dst = append(dst, 0, 0, 0, 0, 0, 0) // the least and most bytes of a block: unknown
	dst = binary.BigEndian.AppendUint64(dst, uint64(s.SampleRate)<<44|uint64(s.Channels-1)<<41|uint64(s.Bits-1)<<36|uint64(s.Frames))
	return append(dst, s.MD5[:]...)
}

// syncCode is the first 15 bits of a block.
const syncCode = 0x7FFC

// Channel assignments of stereo; lower codes are independent channels, less one.
const (
	leftSide  = 8
	sideRight = 9
	midSide   = 10
)

// subframeBits returns the depth of a channel as coded: a difference needs one more bit.
func subframeBits(bits, assignment, channel int) int {
	if assignment >= leftSide && (channel == 0) == (assignment == sideRight) {
		return bits + 1
	}
	return bits
}

// Kinds of subframe. A predictor's order is added to its kind.
const (
	kindConstant = 0
	kindVerbatim = 1
	kindFixed    = 8
	kindLinear   = 31
)

// What the codes in a block's header stand for; 0 is "as in STREAMINFO".
var (
	rateCodes = [12]int{0, 88200, 176400, 192000, 8000, 16000, 22050, 24000, 32000, 44100, 48000, 96000}
	bitsCodes = [8]int{0, 8, 12, -1, 16, 20, 24, 32}
)

// fixedPredictors holds the weights of each order, latest sample first.
var fixedPredictors = [5][]int64{{}, {1}, {2, -1}, {3, -3, 1}, {4, -6, 4, -1}}

func crc8(data []byte) (crc byte) {
	for _, b := range data {
		crc ^= b
		for range 8 {
			crc = crc<<1 ^ crc>>7*0x07
		}
	}
	return crc
}

// crc16Tables holds at [k][b] the CRC of the byte b followed by k zero bytes.
var crc16Tables = sync.OnceValue(func() *[4][256]uint16 {
	var tables [4][256]uint16
	for b := range 256 {
		crc := uint16(b) << 8
		for k := range tables {
			for range 8 {
				crc = crc<<1 ^ crc>>15*0x8005
			}
			tables[k][b] = crc
		}
	}
	return &tables
})

func crc16(data []byte) (crc uint16) {
	t := crc16Tables()
	for ; len(data) >= 4; data = data[4:] {
		crc = t[3][byte(crc>>8)^data[0]] ^ t[2][byte(crc)^data[1]] ^ t[1][data[2]] ^ t[0][data[3]]
	}
	for _, b := range data {
		crc = crc<<8 ^ t[0][byte(crc>>8)^b]
	}
	return crc
}
