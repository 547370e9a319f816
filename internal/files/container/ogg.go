package container

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"sync"
)

// An Ogg page (RFC 3533) has a header, up to 255 lacing values, and segments of
// those sizes. A segment of less than 255 bytes ends its packet.
const (
	oggMagic       = "OggS\x00"
	pageFlagsAt    = 5
	pageSerialAt   = 14
	pageNumberAt   = 18
	pageChecksumAt = 22
	pageHeaderSize = 27
	fullSegment    = 255

	pageContinues = 1
	pageIsLast    = 4
)

type oggPage struct {
	header []byte // with the lacing values
	body   *io.SectionReader
	end    int64 // in the file, which may be shorter
}

func parsePage(file *io.SectionReader, at int64) (page oggPage, ok bool) {
	head := bytesAt(file, at, pageHeaderSize+255)
	if len(head) < pageHeaderSize || !hasAt(head, 0, oggMagic) || len(head) < pageHeaderSize+int(head[pageHeaderSize-1]) {
		return page, false
	}
	page.header = head[:pageHeaderSize+int(head[pageHeaderSize-1])]
	var size int64
	for _, segment := range page.lacing() {
		size += int64(segment)
	}
	at += int64(len(page.header))
	page.body, page.end = slice(file, at, size), at+size
	return page, true
}

func (p oggPage) lacing() []byte { return p.header[pageHeaderSize:] }
func (p oggPage) serial() uint32 { return le.Uint32(p.header[pageSerialAt:]) }
func (p oggPage) number() uint32 { return le.Uint32(p.header[pageNumberAt:]) }
func (p oggPage) isLast() bool   { return p.header[pageFlagsAt]&pageIsLast != 0 }

// OggIsWhole tells whether an Ogg file has all of the page that ends its stream.
func OggIsWhole(file *io.SectionReader) bool {
	const twoPages = 128 << 10
	start := max(file.Size()-twoPages, 0)
	page, ok := parsePage(file, start+int64(max(bytes.LastIndex(bytesAt(file, start, twoPages), []byte(oggMagic)), 0)))
	return ok && page.isLast() && page.end <= file.Size()
}

// oggFile is an Ogg file, of which the second packet holds the tags.
type oggFile struct {
	file        *io.SectionReader
	kind        Kind
	first, last oggPage // the file's first page, and the last of its tags
	comments    comments
	stream      *io.SectionReader
	trailer     *io.SectionReader // another program's data after the comments
}

func parseOgg(file *io.SectionReader) (*oggFile, error) {
	f := &oggFile{file: file, kind: Other}
	errCut := errors.New("the file is truncated or damaged: its Ogg pages break off before the audio")
	var ok bool
	if f.first, ok = parsePage(file, 0); !ok {
		return f, errCut
	}
	var bodies []*io.SectionReader
	alone, ends := true, -1 // no other logical stream comes between; the segment that ends the packet
	for f.last = f.first; ends < 0; {
		if f.last, ok = parsePage(file, f.last.end); !ok {
			break
		} else if f.last.serial() != f.first.serial() {
			alone = false
			continue
		}
		bodies = append(bodies, f.last.body)
		ends = slices.IndexFunc(f.last.lacing(), func(size byte) bool { return size < fullSegment })
	}
	var err error
	switch packet := join(bodies...); {
	case startsWith(packet, "\x03vorbis"):
		f.comments, _, err = parseComments(from(packet, 7))
	case startsWith(packet, "OpusTags"):
		err = f.parseOpusTags(from(packet, 8))
		if alone && (!ok || ends == len(f.last.lacing())-1) {
			f.kind = Opus
		}
	}
	if !ok || f.last.end > file.Size() {
		return f, errCut
	}
	return f, err
}

// parseOpusTags finds the stream in the binary data after the comments. Editors
// keep that data if its first byte is odd (RFC 7845, section 5.2), as our ID's is.
func (f *oggFile) parseOpusTags(packet *io.SectionReader) (err error) {
	var rest *io.SectionReader
	f.comments, rest, err = parseComments(packet)
	if head := bytesAt(rest, 0, 8); len(head) == 8 && hasAt(head, 0, streamID) {
		size := int64(le.Uint32(head[4:]))
		f.stream, rest = slice(rest, 8, size), from(rest, 8+size)
	}
	if first := bytesAt(rest, 0, 1); len(first) == 1 && first[0]&1 == 1 {
		f.trailer = rest
	}
	return err
}

func (f *oggFile) describe(m *Metadata) []item {
	m.Kind, m.Stream = f.kind, f.stream
	return f.comments.items
}

func (f *oggFile) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	// RFC 7845 lets a player refuse a larger packet of tags.
	const maxPacket = 120 << 20
	if stream.Size() > 0 {
		stream = join(literal(le.AppendUint32([]byte(streamID), uint32(stream.Size()))), stream)
	}
	packet := join(text("OpusTags"), f.comments.render(tags), stream, f.trailer)
	if packet.Size() > maxPacket {
		return errors.New("an Opus file holds at most 120 MB of stream, tags and cover; lower the rate, or write FLAC")
	}
	if err := writeAll(dst, slice(f.file, 0, f.first.end)); err != nil {
		return err
	}
	number, err := f.writePacket(dst, packet)
	if err != nil {
		return err
	}
	return f.writeAudio(dst, number-f.last.number())
}

// writePacket writes the pages of the tags, and returns the number of the last.
func (f *oggFile) writePacket(dst io.Writer, packet *io.SectionReader) (number uint32, err error) {
	const fullPage = 255 * fullSegment
	number = f.first.number()
	for at := int64(0); at <= packet.Size() && err == nil; at += fullPage {
		body := slice(packet, at, fullPage)
		lacing := bytes.Repeat([]byte{fullSegment}, int(body.Size()/fullSegment))
		flags, position := byte(0), uint64(math.MaxUint64) // as no packet ends on the page
		if body.Size() < fullPage {
			lacing, position = append(lacing, byte(body.Size()%fullSegment)), 0
		}
		if at > 0 {
			flags = pageContinues
		}
		number++
		header := le.AppendUint32(le.AppendUint64(append([]byte(oggMagic), flags), position), f.first.serial())
		header = append(le.AppendUint32(header, number), 0, 0, 0, 0, byte(len(lacing)))
		page := bytes.NewBuffer(append(header, lacing...))
		if err = writeAll(page, body); err == nil {
			_, err = dst.Write(sealPage(page.Bytes()))
		}
	}
	return number, err
}

// writeAudio copies the pages after the tags, adding shift to their numbers.
func (f *oggFile) writeAudio(dst io.Writer, shift uint32) error {
	for at := f.last.end; ; {
		page, ok := parsePage(f.file, at)
		data := bytesAt(f.file, at, page.end-at)
		// A new checksum must not make a damaged page look sound.
		if !ok || int64(len(data)) < page.end-at || !bytes.HasPrefix(sealPage(data), page.header) {
			return fmt.Errorf("the file is truncated or damaged: no sound Ogg page starts at byte %d", at)
		}
		ours := page.serial() == f.first.serial()
		if ours {
			le.PutUint32(data[pageNumberAt:], page.number()+shift)
		}
		if _, err := dst.Write(sealPage(data)); err != nil {
			return err
		}
		// A file that is chained on numbers its own pages. Some recorders never mark their last.
		if at = page.end; ours && page.isLast() || at == f.file.Size() {
			return writeAll(dst, from(f.file, at))
		}
	}
}

// oggChecksums is the table of Ogg's CRC-32, which unlike hash/crc32's takes the high bit first.
var oggChecksums = sync.OnceValue(func() *[256]uint32 {
	var table [256]uint32
	for b := range table {
		crc := uint32(b) << 24
		for range 8 {
			crc = crc<<1 ^ crc>>31*0x04C11DB7
		}
		table[b] = crc
	}
	return &table
})

// sealPage sets a page's checksum.
func sealPage(page []byte) []byte {
	le.PutUint32(page[pageChecksumAt:], 0)
	table, crc := oggChecksums(), uint32(0)
	for _, b := range page {
		crc = crc<<8 ^ table[byte(crc>>24)^b]
	}
	le.PutUint32(page[pageChecksumAt:], crc)
	return page
}
