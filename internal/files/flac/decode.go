package flac

import (
	"errors"
	"io"
	"math/bits"
	"slices"
)

const (
	readSize = 128 << 10
	// maxBlockBytes is several times a verbatim block of the largest shape.
	maxBlockBytes = 16 << 20
)

var (
	errNoBlock  = errors.New("the file is damaged: no frame starts where one should")
	errChecksum = errors.New("the file is damaged: a frame fails its checksum")
	errInvalid  = errors.New("the file is damaged: a frame is malformed")
	errMissing  = errors.New("the file is damaged: frames are missing or out of order")
	errChanged  = errors.New("the sample rate, channels or bit depth change within the file")
	errTooLong  = errors.New("the file is damaged: it holds more audio than its header says")
)

// Decoder reads the blocks of a stream.
type Decoder struct {
	info     StreamInfo
	src      io.Reader
	buffer   []byte
	unread   []byte // the end of buffer
	ended    bool   // src has no more
	samples  [][]int64
	frames   int64  // decoded so far
	previous header // of the last block, once frames > 0
}

// NewDecoder returns a decoder of src, which starts after the metadata.
func NewDecoder(src io.Reader, info StreamInfo) *Decoder {
	return &Decoder{info: info, src: src, samples: make([][]int64, info.Channels)}
}

// Next returns the next block, [channel][frame], valid until the next call. It
// returns io.EOF after the last one, and io.ErrUnexpectedEOF inside one.
func (d *Decoder) Next() ([][]int64, error) {
	if d.info.Frames > 0 && d.frames == d.info.Frames {
		return nil, io.EOF // whatever follows is tags
	}
	// A block does not state its size: try what we have, and again with more.
	for want := readSize / 4; ; want = 2 * len(d.unread) {
		if err := d.fill(want); err != nil {
			return nil, err
		}
		if d.atEnd() {
			return nil, io.EOF
		}
		b := bitReader{data: d.unread}
		err := d.block(&b)
		switch {
		case !b.overrun() && err == nil:
			d.unread = d.unread[b.position/8:]
			return d.samples, nil
		case !b.overrun():
			return nil, err
		case d.ended:
			return nil, io.ErrUnexpectedEOF
		case len(d.unread) >= maxBlockBytes:
			return nil, errInvalid
		}
	}
}

func (d *Decoder) fill(want int) error {
	if len(d.unread) >= want || d.ended {
		return nil
	}
	if want > len(d.buffer) {
		d.buffer = make([]byte, max(want, readSize))
	}
	kept := copy(d.buffer, d.unread)
	n, err := io.ReadAtLeast(d.src, d.buffer[kept:], want-kept)
	d.unread = d.buffer[:kept+n]
	if d.ended = err == io.EOF || err == io.ErrUnexpectedEOF; d.ended {
		return nil
	}
	return err
}

// atEnd tells whether nothing is left but tags.
func (d *Decoder) atEnd() bool {
	return len(d.unread) == 0 || slices.Contains([]string{"TAG", "ID3", "APE", "LYR"}, string(d.unread[:min(3, len(d.unread))]))
}

// header is what the start of a block says.
type header struct {
	frames     int
	assignment int
	number     int64 // of the block, or of its first frame if variable
	variable   bool
}

func (d *Decoder) header(b *bitReader) (h header, err error) {
	if b.unsigned(15) != syncCode {
		return h, errNoBlock
	}
	h.variable = b.unsigned(1) == 1
	sizeCode, rateCode := b.unsigned(4), b.unsigned(4)
	h.assignment = int(b.unsigned(4))
	depth := bitsCodes[b.unsigned(4)>>1]

	// The number is coded like UTF-8.
	first := byte(b.unsigned(8))
	length := bits.LeadingZeros8(^first)
	h.number = int64(first & (0x7F >> length))
	for range length - 1 {
		h.number = h.number<<6 | b.unsigned(8)&0x3F
	}
	switch {
	case sizeCode >= 8:
		h.frames = 1 << sizeCode
	case sizeCode >= 6:
		h.frames = int(b.unsigned(8<<(sizeCode-6))) + 1
	case sizeCode >= 2:
		h.frames = 144 << sizeCode
	case sizeCode == 1:
		h.frames = 192
	}
	rate := -1
	switch {
	case rateCode < 12:
		rate = rateCodes[rateCode]
	case rateCode == 12:
		rate = 1000 * int(b.unsigned(8))
	case rateCode == 13:
		rate = int(b.unsigned(16))
	case rateCode == 14:
		rate = 10 * int(b.unsigned(16))
	}
	channels := h.assignment + 1
	if h.assignment >= leftSide {
		channels = 2
	}
	b.position += 8
	switch {
	case b.overrun() || crc8(b.data[:b.position/8]) != 0:
		return h, errChecksum
	case h.frames == 0 || h.assignment > midSide:
		return h, errInvalid
	case channels != d.info.Channels || rate != 0 && rate != d.info.SampleRate || depth != 0 && depth != d.info.Bits:
		return h, errChanged
	case d.frames > 0 && !d.follows(h):
		return h, errMissing
	case d.info.Frames > 0 && d.frames+int64(h.frames) > d.info.Frames:
		return h, errTooLong
	}
	return h, nil
}

// follows tells whether a block bears the number that is due. Before the
// header had a bit for it, a stream of variable blocks showed that it counts
// frames only by the two sizes in its STREAMINFO (RFC 9639, appendix B.1).
func (d *Decoder) follows(h header) bool {
	step := h.number - d.previous.number
	return step == 1 && !h.variable || step == int64(d.previous.frames) && (h.variable || d.info.Variable)
}

func (d *Decoder) block(b *bitReader) error {
	h, err := d.header(b)
	if err != nil {
		return err
	}
	for c := range d.samples {
		d.samples[c] = slices.Grow(d.samples[c][:0], h.frames)[:h.frames]
		if err := readSubframe(b, d.samples[c], subframeBits(d.info.Bits, h.assignment, c)); err != nil {
			return err
		}
	}
	b.position = (b.position+7)&^7 + 16
	if b.overrun() || crc16(b.data[:b.position/8]) != 0 {
		return errChecksum
	}
	if h.assignment >= leftSide {
		toLeftRight(d.samples[0], d.samples[1], h.assignment)
	}
	d.frames += int64(h.frames)
	d.previous = h
	return nil
}

func toLeftRight(first, second []int64, assignment int) {
	for i, a := range first {
		switch b := second[i]; assignment {
		case leftSide:
			second[i] = a - b
		case sideRight:
			first[i] = a + b
		default:
			sum := a<<1 | b&1
			first[i], second[i] = (sum+b)>>1, (sum-b)>>1
		}
	}
}

func readSubframe(b *bitReader, dst []int64, depth int) error {
	kind := int(b.unsigned(7))
	wasted := 0
	if b.unsigned(1) == 1 {
		wasted = int(min(b.unary(), 64)) + 1
	}
	if depth -= wasted; depth < 1 {
		return errInvalid
	}
	switch {
	case kind == kindConstant:
		value := b.signed(depth)
		for i := range dst {
			dst[i] = value
		}
	case kind == kindVerbatim:
		readPlain(b, dst, depth)
	case kind >= kindFixed && kind <= kindFixed+4 || kind > kindLinear && kind <= kindLinear+32:
		if err := readPredicted(b, dst, kind, depth); err != nil {
			return err
		}
	default:
		return errInvalid
	}
	if wasted > 0 {
		for i := range dst {
			dst[i] <<= wasted
		}
	}
	return nil
}

func readPlain(b *bitReader, dst []int64, depth int) {
	for i := range dst {
		dst[i] = b.signed(depth)
	}
}

func readPredicted(b *bitReader, dst []int64, kind, depth int) error {
	var p predictor
	if kind > kindLinear {
		p.order = kind - kindLinear
	} else {
		p = fixedPredictor(kind - kindFixed)
	}
	if p.order > len(dst) {
		return errInvalid
	}
	readPlain(b, dst[:p.order], depth)
	if kind > kindLinear {
		precision := int(b.unsigned(4)) + 1
		if p.shift = int(b.signed(5)); precision == 16 || p.shift < 0 {
			return errInvalid
		}
		readPlain(b, p.weights[:p.order], precision)
	}
	method, partitions := int(b.unsigned(2)), 1<<b.unsigned(4)
	size := len(dst) / partitions
	if method > 1 || size*partitions != len(dst) || size < p.order {
		return errInvalid
	}
	for start := 0; start < len(dst); start += size {
		residual := dst[max(start, p.order) : start+size]
		if k := b.unsigned(4 + method); k == 16<<method-1 {
			readPlain(b, residual, int(b.unsigned(5)))
		} else {
			b.rice(residual, uint(k))
		}
	}
	p.restore(dst)
	return nil
}
