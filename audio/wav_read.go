package audio

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/internal/files/container"
)

// Format tags of WAV.
const (
	tagInteger    = 1
	tagFloat      = 3
	tagALaw       = 6
	tagMuLaw      = 7
	tagExtensible = 0xFFFE
)

// unknownSize fills a 32-bit size that is not known, or that ds64 gives instead.
const unknownSize = math.MaxUint32

func isWAV(head []byte) bool {
	return hasAt(head, 8, "WAVE") &&
		(hasAt(head, 0, "RIFF") || hasAt(head, 0, "RIFX") || hasAt(head, 0, "RF64") || hasAt(head, 0, "BW64"))
}

// wavParser walks the chunks of a WAV file.
type wavParser struct {
	*Reader
	in       *input
	order    binary.ByteOrder
	end      int64 // of the file, by its header; -1 if that is a placeholder
	longSize int64 // of the data, by the ds64 chunk; -1 if there is none
	layout   layout
}

func (r *Reader) openWAV(in *input) error {
	head, err := in.header(12)
	if err != nil {
		return err
	}
	r.Container = WAV
	p := wavParser{Reader: r, in: in, order: le, end: -1, longSize: -1}
	if hasAt(head, 0, "RIFX") {
		p.order = be
	}
	if size := int64(p.order.Uint32(head[4:])); !container.IsPlaceholder(size) {
		p.end = in.position - 4 + size
	}
	size, err := p.findData()
	if err != nil {
		return err
	}
	size = p.dataSize(size)
	start := in.position
	if in.file != nil && size >= 0 && p.layout.channels == 0 {
		// An editor may have moved fmt behind the samples. Anything may follow it, so damage there is no error.
		if in.skip(size) == nil && p.skipPad(size) == nil {
			_, _ = p.findData()
		}
		if err := in.seek(start); err != nil {
			return err
		}
	}
	if p.layout.channels == 0 {
		return errors.New("damaged WAV: no fmt chunk describes the samples")
	}
	r.openPCM(in, p.layout, size)
	r.source.(*pcmSource).last = p.end <= start+even(size)
	return nil
}

// findData reads chunks up to the first byte of a data chunk, and returns its stated size.
func (p *wavParser) findData() (int64, error) {
	for {
		head, err := p.in.header(8)
		if err != nil {
			return 0, err
		}
		size := int64(p.order.Uint32(head[4:]))
		switch id := string(head[:4]); {
		case id == "data":
			return size, nil
		case !container.IsChunkID(head[:4]):
			return 0, fmt.Errorf("damaged WAV: no chunk starts at byte %d", p.in.position-8)
		case id == "fmt " && p.layout.channels == 0:
			err = p.in.chunk(size, 16, 40, p.parseFormat)
		case id == "ds64":
			err = p.in.chunk(size, 16, 16, func(body []byte) error {
				p.end, p.longSize = int64(le.Uint64(body))+8, int64(le.Uint64(body[8:]))
				return nil
			})
		default:
			err = p.in.skip(size)
		}
		if err == nil {
			err = p.skipPad(size)
		}
		if err != nil {
			return 0, err
		}
	}
}

// chunk consumes a chunk of size bytes, and gives parse its first least to most.
func (in *input) chunk(size, least, most int64, parse func(body []byte) error) error {
	if size < least {
		return fmt.Errorf("damaged header: the chunk at byte %d has %d bytes, and needs %d", in.position-8, size, least)
	}
	body, err := in.header(int(min(size, most)))
	if err != nil {
		return err
	}
	if err := parse(body); err != nil {
		return err
	}
	return in.skip(size - int64(len(body)))
}

// skipPad passes over the byte after a chunk of odd size, which some writers omit.
func (p *wavParser) skipPad(size int64) error {
	if size%2 == 0 {
		return nil
	}
	next, err := p.in.peek(4)
	if err != nil || container.OmitsPad(next) {
		return err
	}
	return p.in.skip(1)
}

// dataSize returns the true size of the samples, or -1 if they run to the end of the input.
func (p *wavParser) dataSize(stated int64) int64 {
	in := p.in
	size := stated
	switch {
	case stated == unknownSize:
		size = max(p.longSize, -1)
	case container.IsPlaceholder(stated) && (in.file == nil || stated > in.remaining() || in.remaining()-stated > 1<<20):
		return -1
	case stated > 0 && in.file != nil && in.remaining() > stated:
		size += (in.remaining() - stated) &^ math.MaxUint32 // a size that wrapped round at 4 GB
	}
	if size == 0 {
		// Only another chunk, inside the stated file, shows that there really are no samples.
		if next, _ := in.peek(8); len(next) < 8 || !container.IsChunkID(next[:4]) || in.position+8+int64(p.order.Uint32(next[4:])) > p.end {
			return -1
		}
	}
	return size
}

func (p *wavParser) parseFormat(body []byte) error {
	field := func(at int) int { return int(p.order.Uint16(body[at:])) }
	tag, channels, frameSize, bits := field(0), field(2), field(12), field(14)
	p.SampleRate, p.Bits = int(p.order.Uint32(body[4:])), bits
	if err := checkLimits(p.SampleRate, channels, 0); err != nil {
		return err
	}
	l := layout{width: (bits + 7) / 8, channels: channels, bigEndian: p.order == be}
	extensible := tag == tagExtensible
	if extensible {
		if len(body) < 40 {
			return errors.New("damaged WAV: the extensible format has no sub-format")
		}
		tag = int(p.order.Uint32(body[24:]))
		if l.bigEndian && tag&0xFFFF == 0 { // sox swaps only the first half of the field
			tag >>= 16
		}
		p.Channels = channels
		p.setChannelMask(p.order.Uint32(body[20:]))
		if valid := field(18); valid > 0 && valid < bits {
			p.Bits = valid
		}
	}
	switch tag {
	case tagInteger:
		l.encoding, l.unsigned = Integer, l.width == 1
	case tagFloat:
		l.encoding = Float
	case tagALaw:
		l.encoding = ALaw
	case tagMuLaw:
		l.encoding = MuLaw
	default:
		return errOtherCodec
	}
	if err := l.check(); err != nil {
		return err
	}
	// A frame size too small to be true is a slip. One too large leaves room
	// that writers fill at either end, so any reading could be 48 dB out.
	if frameSize > l.frameSize() && frameSize%channels == 0 {
		return fmt.Errorf("the header puts %d-bit samples in %d bytes each, and does not say in which of them; export the file again", bits, frameSize/channels)
	}
	p.layout = l
	return nil
}

func (l layout) check() error {
	switch {
	case l.encoding == Integer && l.width >= 1 && l.width <= 8:
	case l.encoding == Float && (l.width == 4 || l.width == 8):
	case (l.encoding == ALaw || l.encoding == MuLaw) && l.width == 1:
	default:
		return fmt.Errorf("%s samples of %d bytes are not supported; export as 16-bit, 24-bit or 32-bit float", l.encoding, l.width)
	}
	return nil
}
