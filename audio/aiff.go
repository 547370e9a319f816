package audio

import (
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/csiss/csiss/internal/files/container"
)

// aiffParser walks the chunks of an AIFF or AIFF-C file.
type aiffParser struct {
	*Reader
	layout layout
	frames int64
}

func (r *Reader) openAIFF(in *input) error {
	head, err := in.header(12)
	if err != nil {
		return err
	}
	r.Container = AIFF
	p := aiffParser{Reader: r}
	commonSize := int64(18)
	if hasAt(head, 8, "AIFC") {
		commonSize += 4 // the compression type
	}
	soundAt, soundSize := int64(-1), int64(0)
	for soundAt < 0 || p.layout.channels == 0 {
		if head, err = in.header(8); err != nil {
			return err
		}
		size := int64(be.Uint32(head[4:]))
		switch id := string(head[:4]); {
		case !container.IsChunkID(head[:4]):
			return fmt.Errorf("damaged AIFF: no chunk starts at byte %d", in.position-8)
		case id == "COMM":
			err = in.chunk(size, commonSize, commonSize, p.parseCommon)
		case id != "SSND":
			err = in.skip(size)
		case p.layout.channels != 0:
			return p.openSound(in, size)
		case in.file == nil:
			return errors.New("this AIFF has its samples before their description, so it must be read from a file and not a pipe")
		default:
			soundAt, soundSize = in.position, size
			err = in.skip(size)
		}
		if err == nil {
			err = in.skip(size % 2)
		}
		if err != nil {
			return err
		}
	}
	if err := in.seek(soundAt); err != nil {
		return err
	}
	return p.openSound(in, soundSize)
}

// openSound starts on the body of the SSND chunk.
func (p *aiffParser) openSound(in *input, chunkSize int64) error {
	head, err := in.header(8)
	if err != nil {
		return err
	}
	offset := int64(be.Uint32(head))
	if err := in.skip(offset); err != nil {
		return err
	}
	// Written to a pipe, the sizes are zero, or just under 0x7F000000 from sox.
	const soxSize = 0x7F000000
	size := p.frames * int64(p.layout.frameSize())
	switch {
	case size == 0 && (chunkSize < 8 || container.IsPlaceholder(chunkSize)):
		size = -1
	case size == 0:
		size = max(chunkSize-8-offset, 0)
	case size <= soxSize && size > soxSize-int64(p.layout.frameSize()):
		size = -1
	case chunkSize >= 8 && size > chunkSize-8-offset && !container.IsPlaceholder(chunkSize):
		return fmt.Errorf("damaged AIFF: the header announces %d frames, more than its sound chunk has room for", p.frames)
	}
	p.openPCM(in, p.layout, size)
	return nil
}

func (p *aiffParser) parseCommon(body []byte) error {
	channels, bits := int(be.Uint16(body)), int(be.Uint16(body[6:]))
	p.frames = int64(be.Uint32(body[2:]))
	// The rate is an 80-bit float: a sign, 15 bits of exponent, and 64 of mantissa.
	rate := math.Ldexp(float64(be.Uint64(body[10:])), int(be.Uint16(body[8:]))-16383-63)
	p.SampleRate = int(min(math.Round(rate), math.MaxInt32))
	if err := checkLimits(p.SampleRate, channels, 0); err != nil {
		return err
	}
	l := layout{encoding: Integer, channels: channels, bigEndian: true}
	switch strings.ToLower(string(body[18:])) {
	case "", "none", "twos", "in24", "in32":
	case "sowt", "42ni", "23ni":
		l.bigEndian = false
	case "raw ":
		l.unsigned, bits = true, 8
	case "fl32":
		l.encoding, bits = Float, 32
	case "fl64":
		l.encoding, bits = Float, 64
	case "alaw":
		l.encoding, bits = ALaw, 8
	case "ulaw":
		l.encoding, bits = MuLaw, 8
	default:
		return errOtherCodec
	}
	l.width = (bits + 7) / 8
	p.layout, p.Bits = l, bits
	return l.check()
}
