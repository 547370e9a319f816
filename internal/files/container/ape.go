package container

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
)

// An APEv2 tag has a header, items, and a footer that is like the header.
const (
	apeMagic      = "APETAGEX"
	apeFooterSize = 32
	apeHasHeader  = 1 << 31
	apeIsHeader   = 1 << 29
	apeTypeBits   = 6 // among the flags of an item; 0 is text
	apeBinary     = 2
	apeStreamKey  = "CSISS_STREAM"
)

// apeTag is the tag at the end of an MP3 file.
type apeTag struct {
	items  []*io.SectionReader // of other programs
	fields []item              // those of them that are text, such as the ReplayGain of mp3gain
	stream *io.SectionReader
}

// cutAPE returns the tag that s ends in, if any, and what comes before it.
func cutAPE(s *io.SectionReader) (tag apeTag, before *io.SectionReader) {
	footer := bytesAt(s, max(s.Size()-apeFooterSize, 0), apeFooterSize)
	if len(footer) < apeFooterSize || !hasAt(footer, 0, apeMagic) {
		return tag, s
	}
	start := s.Size() - int64(le.Uint32(footer[12:]))
	if start < 0 || start > s.Size()-apeFooterSize {
		return tag, s
	}
	tag = parseAPE(slice(s, start, s.Size()-apeFooterSize-start))
	if start >= apeFooterSize && startsWith(from(s, start-apeFooterSize), apeMagic) {
		start -= apeFooterSize
	}
	return tag, slice(s, 0, start)
}

func parseAPE(items *io.SectionReader) (tag apeTag) {
	for at := int64(0); len(tag.items) < maxEntries; {
		head := bytesAt(items, at, 8+256) // the value's size, flags, and a key
		key, _, ended := bytes.Cut(head[min(8, len(head)):], []byte{0})
		if !ended {
			break
		}
		valueAt, size := int64(8+len(key)+1), int64(le.Uint32(head))
		if strings.EqualFold(string(key), apeStreamKey) {
			// By custom, a binary value starts with a file name.
			value := slice(items, at+valueAt, size)
			tag.stream = unescape(from(value, int64(bytes.IndexByte(bytesAt(value, 0, 256), 0)+1)))
		} else if at+valueAt+size <= items.Size() {
			tag.items = append(tag.items, slice(items, at, valueAt+size))
			if name := fieldName(string(key)); le.Uint32(head[4:])&apeTypeBits == 0 && !strings.HasPrefix(name, "MP3GAIN_") {
				name = cmp.Or(map[string]string{"YEAR": "DATE", "TRACK": "TRACKNUMBER", "DISC": "DISCNUMBER", "ALBUM ARTIST": "ALBUMARTIST"}[name], name)
				tag.fields = append(tag.fields, item{name: name, values: strings.Split(guessText(bytesAt(items, at+valueAt, size)), "\x00")})
			}
		}
		at += valueAt + size
	}
	return tag
}

// render returns the tag with this stream, or nothing if it would be empty.
func (t apeTag) render(stream *io.SectionReader) (*io.SectionReader, error) {
	items := t.items
	size := apeFooterSize + join(items...).Size()
	if stream.Size() > 0 {
		const headSize = int64(8 + len(apeStreamKey) + 1)
		value := join(text("stems.csiss\x00"), escape(stream))
		for byte(value.Size()) == 0xFF || byte(size+headSize+value.Size()) == 0xFF { // or a size could pass for a frame's start
			value = join(text("_"), value)
		}
		head := le.AppendUint32(le.AppendUint32(nil, uint32(value.Size())), apeBinary)
		items, size = append(items, join(literal(head), text(apeStreamKey+"\x00"), value)), size+headSize+value.Size()
	}
	if len(items) == 0 {
		return join(), nil
	} else if size > math.MaxInt32 {
		return nil, errors.New("an MP3 file holds at most 2 GB of stream; lower the rate, or write FLAC")
	}
	frame := func(flags uint32) *io.SectionReader {
		const version = 2000
		data := []byte(apeMagic)
		for _, field := range []uint32{version, uint32(size), uint32(len(items)), flags, 0, 0} {
			data = le.AppendUint32(data, field)
		}
		return literal(data)
	}
	return join(frame(apeHasHeader|apeIsHeader), join(items...), frame(apeHasHeader)), nil
}

// A player that knows no APE tags hunts through one for frames, which start with 0xFF, and plays what it finds.
// So the stream is stored without that byte. Each block of it starts with a byte that it lacks, which then stands for 0xFF.
const plainBlock, escapedBlock = 254, 255

func escape(s *io.SectionReader) *io.SectionReader {
	size := s.Size() + (s.Size()+plainBlock-1)/plainBlock
	return io.NewSectionReader(blockCode{s, plainBlock, escapedBlock, func(dst, block []byte) []byte {
		var used [256]bool
		for _, b := range block {
			used[b] = true
		}
		spare := byte(slices.Index(used[:], false))
		return appendReplaced(append(dst, spare), block, 0xFF, spare)
	}}, 0, size)
}

func unescape(s *io.SectionReader) *io.SectionReader {
	size := s.Size() - (s.Size()+escapedBlock-1)/escapedBlock
	return io.NewSectionReader(blockCode{s, escapedBlock, plainBlock, func(dst, block []byte) []byte {
		return appendReplaced(dst, block[1:], block[0], 0xFF)
	}}, 0, size)
}

func appendReplaced(dst, block []byte, old, with byte) []byte {
	return append(dst, bytes.ReplaceAll(block, []byte{old}, []byte{with})...)
}

// blockCode reads a section through a code that turns blocks of one size into blocks of another.
type blockCode struct {
	source          *io.SectionReader
	sizeIn, sizeOut int64
	code            func(dst, block []byte) []byte
}

func (c blockCode) ReadAt(p []byte, offset int64) (int, error) {
	first, skip := offset/c.sizeOut, offset%c.sizeOut
	blocks := (skip + int64(len(p)) + c.sizeOut - 1) / c.sizeOut
	source, coded := make([]byte, blocks*c.sizeIn), make([]byte, 0, blocks*c.sizeOut)
	size, err := c.source.ReadAt(source, first*c.sizeIn)
	for block := range slices.Chunk(source[:size], int(c.sizeIn)) {
		coded = c.code(coded, block)
	}
	n := copy(p, coded[min(skip, int64(len(coded))):])
	if n < len(p) {
		return n, err
	}
	return n, nil
}
