package container

import (
	"bytes"
	"hash/crc32"
	"io"
	"iter"
	"math/bits"
	"slices"
)

// An Ogg page (RFC 3533) has a header, up to 255 lacing values, and segments of
// those sizes. A segment of less than 255 bytes ends its packet.
const (
	oggMagic       = "OggS\x00"
	pageFlagsAt    = 5
	pagePositionAt = 6
	pageSerialAt   = 14
	pageNumberAt   = 18
	pageChecksumAt = 22
	pageHeaderSize = 27
	maxSegments    = 255
	fullSegment    = 255

	pageContinues = 1
	pageIsFirst   = 2
	pageIsLast    = 4

	// noPosition marks a page on which no packet ends.
	noPosition = -1
	// oggReach is about two pages of a song: the step of every search in a file.
	oggReach = 48 << 10
)

type oggPage struct {
	header  []byte // with the lacing values
	body    *io.SectionReader
	at, end int64 // in the file, which may be shorter
}

func parsePage(file *io.SectionReader, at int64) (page oggPage, ok bool) {
	head := bytesAt(file, at, pageHeaderSize+maxSegments)
	if len(head) < pageHeaderSize || !hasAt(head, 0, oggMagic) || len(head) < pageHeaderSize+int(head[pageHeaderSize-1]) {
		return page, false
	}
	page.header = head[:pageHeaderSize+int(head[pageHeaderSize-1])]
	var size int64
	for _, segment := range page.lacing() {
		size += int64(segment)
	}
	bodyAt := at + int64(len(page.header))
	page.body, page.at, page.end = slice(file, bodyAt, size), at, bodyAt+size
	return page, true
}

func (p oggPage) lacing() []byte     { return p.header[pageHeaderSize:] }
func (p oggPage) position() int64    { return int64(le.Uint64(p.header[pagePositionAt:])) }
func (p oggPage) serial() uint32     { return le.Uint32(p.header[pageSerialAt:]) }
func (p oggPage) number() uint32     { return le.Uint32(p.header[pageNumberAt:]) }
func (p oggPage) has(flag byte) bool { return p.header[pageFlagsAt]&flag != 0 }

// soundPages gives each page from an offset on whose checksum holds, with its body. It passes over all else.
func soundPages(file *io.SectionReader, at int64) iter.Seq2[oggPage, []byte] {
	return func(yield func(oggPage, []byte) bool) {
		const window, patience = 4 << 10, 64
		for at, failures := at, 0; at < file.Size(); {
			page, ok := parsePage(file, at)
			if ok {
				whole := bytesAt(file, at, page.end-at)
				if int64(len(whole)) == page.end-at && bytes.HasPrefix(sealPage(whole), page.header) {
					if !yield(page, whole[len(page.header):]) {
						return
					}
					at = page.end
					continue
				}
				if failures++; failures > patience { // or a file full of false headers would take for ever
					at = page.end - 1
				}
			}
			ahead := bytesAt(file, at+1, window+int64(len(oggMagic)))
			if next := bytes.Index(ahead, []byte(oggMagic)); next >= 0 {
				at += 1 + int64(next)
			} else if at += window; len(ahead) < window {
				return
			}
		}
	}
}

// fromEnd calls search with ever earlier offsets, down to start, until it returns true.
func fromEnd(file *io.SectionReader, start int64, search func(at int64) bool) {
	for size := int64(oggReach); !search(max(file.Size()-size, start)) && file.Size()-size > start; {
		size *= 2
	}
}

// OggIsWhole tells whether an Ogg file has all of the page that ends its stream.
func OggIsWhole(file *io.SectionReader) bool {
	last, found := lastPage(file)
	return found && last.has(pageIsLast)
}

func lastPage(file *io.SectionReader) (last oggPage, found bool) {
	fromEnd(file, 0, func(at int64) bool {
		for page := range soundPages(file, at) {
			last, found = page, true
		}
		return found
	})
	return last, found
}

// sealPage sets a page's checksum. Ogg's CRC-32 is that of hash/crc32, but for taking each byte's high bit first.
func sealPage(page []byte) []byte {
	le.PutUint32(page[pageChecksumAt:], 0)
	// Zeros at the start change nothing, and make the length a multiple of 8.
	mirrored := append(make([]byte, -len(page)&7, len(page)+7), page...)
	for word := mirrored; len(word) >= 8; word = word[8:] {
		be.PutUint64(word, bits.Reverse64(le.Uint64(word)))
	}
	le.PutUint32(page[pageChecksumAt:], bits.Reverse32(^crc32.Update(^uint32(0), crc32.IEEETable, mirrored)))
	return page
}

// pageWriter gathers packets into pages. Its first error stays.
type pageWriter struct {
	dst            io.Writer
	serial, number uint32
	err            error

	// The page that is being filled.
	flags        byte
	position     int64
	lacing, body []byte
}

func newPageWriter(dst io.Writer, serial uint32) *pageWriter {
	return &pageWriter{dst: dst, serial: serial, flags: pageIsFirst, position: noPosition}
}

// add appends a packet that ends at a position. It cuts one only if no page could hold it.
func (w *pageWriter) add(packet []byte, position int64) {
	if len(w.lacing) > 0 && len(w.lacing)+len(packet)/fullSegment >= maxSegments {
		w.flush(0)
	}
	for {
		size := min(len(packet), fullSegment)
		w.lacing, w.body, packet = append(w.lacing, byte(size)), append(w.body, packet[:size]...), packet[size:]
		if size < fullSegment {
			w.position = position
			return
		}
		if len(w.lacing) == maxSegments {
			w.flush(0)
			w.flags = pageContinues
		}
	}
}

func (w *pageWriter) flush(flags byte) {
	header := le.AppendUint64(append([]byte(oggMagic), w.flags|flags), uint64(w.position))
	header = append(le.AppendUint32(le.AppendUint32(header, w.serial), w.number), 0, 0, 0, 0, byte(len(w.lacing)))
	if w.err == nil {
		_, w.err = w.dst.Write(sealPage(slices.Concat(header, w.lacing, w.body)))
	}
	w.number, w.flags, w.position, w.lacing, w.body = w.number+1, 0, noPosition, w.lacing[:0], w.body[:0]
}
