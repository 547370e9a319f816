package container

import (
	"errors"
	"io"
	"iter"
	"slices"
)

// oggFile is an Ogg file, of which the second packet holds the tags.
type oggFile struct {
	file      *io.SectionReader
	kind      Kind
	first     oggPage
	audioAt   int64  // where the pages of the tags end
	audioPage uint32 // the number that the next one must have
	comments  comments
	tagStream *io.SectionReader // a stream that follows the comments
	trailer   *io.SectionReader // another program's data after the comments
}

var errOggCut = errors.New("the file is truncated or damaged: its Ogg pages break off before the audio")

func parseOgg(file *io.SectionReader) (*oggFile, error) {
	f := &oggFile{file: file, kind: Other}
	var ok bool
	if f.first, ok = parsePage(file, 0); !ok {
		return f, errOggCut
	}
	var bodies []*io.SectionReader
	alone, ends := true, -1 // no other logical stream comes between; the segment that ends the packet
	page := f.first
	for ends < 0 {
		if page, ok = parsePage(file, page.end); !ok {
			break
		} else if page.serial() != f.first.serial() {
			alone = false
			continue
		}
		bodies = append(bodies, page.body)
		ends = slices.IndexFunc(page.lacing(), func(size byte) bool { return size < fullSegment })
	}
	var err error
	switch packet := join(bodies...); {
	case startsWith(packet, "\x03vorbis"):
		f.comments, _, err = parseComments(from(packet, 7))
	case startsWith(packet, "OpusTags"):
		err = f.parseOpusTags(from(packet, 8))
		if alone && (!ok || ends == len(page.lacing())-1) {
			f.kind = Opus
		}
	}
	if !ok || page.end > file.Size() {
		f.audioAt = file.Size()
		return f, errOggCut
	}
	f.audioAt, f.audioPage = page.end, page.number()+1
	return f, err
}

// parseOpusTags looks through the binary data after the comments. Editors are
// asked to keep that data if its first byte is odd (RFC 7845, section 5.2).
func (f *oggFile) parseOpusTags(packet *io.SectionReader) (err error) {
	var rest *io.SectionReader
	f.comments, rest, err = parseComments(packet)
	if head := bytesAt(rest, 0, 8); len(head) == 8 && hasAt(head, 0, streamID) {
		size := int64(le.Uint32(head[4:]))
		f.tagStream, rest = slice(rest, 8, size), from(rest, 8+size)
	}
	if first := bytesAt(rest, 0, 1); len(first) == 1 && first[0]&1 == 1 {
		f.trailer = rest
	}
	return err
}

func (f *oggFile) describe(m *Metadata) []item {
	if m.Kind, m.Stream = f.kind, f.tagStream; f.kind == Opus && m.Stream == nil {
		m.Stream = f.paddingStream()
	}
	return f.comments.items
}

// audioPage is a sound page of the file's first logical stream, with the packets that end on it.
type audioPage struct {
	oggPage
	packets [][]byte
	follows bool // no page is missing before it, since the first that was read
}

// audioPages gives the pages from an offset on. It leaves out a packet whose start it has not seen.
func (f *oggFile) audioPages(at int64) iter.Seq[audioPage] {
	return func(yield func(audioPage) bool) {
		const maxPacket = 1 << 20 // RFC 7845 lets a player refuse far less
		var begun []byte          // a packet that goes on in the next page
		due, dueKnown := f.audioPage, at == f.audioAt
		for page, body := range soundPages(f.file, at) {
			if page.serial() != f.first.serial() {
				return
			}
			next := audioPage{oggPage: page, follows: !dueKnown || page.number() == due}
			if due, dueKnown = page.number()+1, true; !next.follows || !page.has(pageContinues) || len(begun) > maxPacket {
				begun = nil
			}
			headless, size := page.has(pageContinues) && begun == nil, 0
			for _, segment := range page.lacing() {
				if size += int(segment); segment == fullSegment {
					continue
				}
				if begun != nil {
					next.packets = append(next.packets, append(begun, body[:size]...))
				} else if !headless {
					next.packets = append(next.packets, body[:size:size])
				}
				body, size, begun, headless = body[size:], 0, nil, false
			}
			if !headless && size > 0 {
				begun = append(begun, body...)
			}
			if !yield(next) || page.has(pageIsLast) {
				return
			}
		}
	}
}

// lastAudioPage returns the last of the pages that is wanted.
func (f *oggFile) lastAudioPage(wanted func(audioPage) bool) (last audioPage, found bool) {
	fromEnd(f.file, f.audioAt, func(at int64) bool {
		for page := range f.audioPages(at) {
			if wanted(page) {
				last, found = page, true
			}
		}
		return found
	})
	return last, found
}

func (p audioPage) hasPosition() bool { return p.position() >= 0 }

// frames returns the duration of the page's packets.
func (p audioPage) frames() (sum int64) {
	for _, packet := range p.packets {
		sum += opusFrames(packet)
	}
	return sum
}

// start returns the position before the page's packets. The last page's is known only
// from the one before, since its own leaves out the frames that are to be trimmed.
func (p audioPage) start() int64 { return max(p.position()-p.frames(), 0) }

// origin returns the position before the first packet, which is not 0 in a recording of a broadcast.
func (f *oggFile) origin() int64 {
	for page := range f.audioPages(f.audioAt) {
		if page.hasPosition() {
			return page.start()
		}
	}
	return 0
}
