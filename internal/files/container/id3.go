package container

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"unicode/utf16"
)

const (
	id3HeaderSize = 10
	frontCover    = 3 // among the picture types of ID3 and FLAC

	// Flags of a tag.
	id3Unsynchronised = 0x80
	id3Extended       = 0x40
	id3Footer         = 0x10
)

// Encodings of text.
const (
	id3Latin1 = iota
	id3UTF16
	id3UTF16BE
	id3UTF8
)

// id3Tag is the ID3v2 tags at the start of something, taken as one.
type id3Tag struct {
	size int64
	// isV4 keeps a tag in version 2.4. All others are written as 2.3: old taggers discard a tag of 2.4.
	isV4     bool
	items    []item
	chapters []Chapter
	stream   *io.SectionReader
	nested   bool // inside a chapter
}

// ID3Size returns the size of the ID3v2 tag whose first 10 bytes are head, or 0 if none starts there.
func ID3Size(head []byte) int64 {
	if len(head) < id3HeaderSize || !hasAt(head, 0, "ID3") || head[3] > 4 || head[6]|head[7]|head[8]|head[9] >= 0x80 {
		return 0
	}
	if head[5]&id3Footer != 0 {
		return 2*id3HeaderSize + syncsafe(head[6:])
	}
	return id3HeaderSize + syncsafe(head[6:])
}

// syncsafe reads four bytes of seven bits.
func syncsafe(b []byte) int64 {
	return int64(b[0])<<21 + int64(b[1])<<14 + int64(b[2])<<7 + int64(b[3])
}

func parseID3(file *io.SectionReader) (id3Tag, error) {
	var tag id3Tag
	for {
		head := bytesAt(file, tag.size, id3HeaderSize)
		size := ID3Size(head)
		if size == 0 {
			tag.joinDate()
			tag.items = append(tag.items, chapterItems(tag.chapters, join())...)
			return tag, nil
		}
		if tag.size == 0 {
			tag.isV4 = head[3] == 4
		}
		tag.parseFrames(slice(file, tag.size+id3HeaderSize, syncsafe(head[6:])), head[3], head[5])
		if tag.size += size; tag.size > file.Size() {
			return tag, errors.New("truncated: the file ends inside its ID3 tag")
		}
	}
}

// resynchronise takes out the zero that unsynchronisation puts after each 0xFF.
func resynchronise(s *io.SectionReader) *io.SectionReader {
	return literal(bytes.ReplaceAll(load(s), []byte{0xFF, 0}, []byte{0xFF}))
}

// parseFrames reads the body of one tag, up to its padding or to any damage.
func (t *id3Tag) parseFrames(frames *io.SectionReader, version, tagFlags byte) {
	if tagFlags&id3Unsynchronised != 0 && version < 4 {
		frames = resynchronise(frames)
	}
	var at int64
	if size := bytesAt(frames, 0, 4); tagFlags&id3Extended != 0 && len(size) == 4 {
		if at = syncsafe(size); version < 4 {
			at = 4 + int64(be.Uint32(size))
		}
	}
	headerSize, idSize := int64(id3HeaderSize), 4
	if version < 3 {
		headerSize, idSize = 6, 3
	}
	for len(t.items) < maxEntries {
		head := bytesAt(frames, at, headerSize)
		if int64(len(head)) < headerSize || !isFrameID(head[:idSize]) {
			return
		}
		at += headerSize
		size, flags := int64(be.Uint32(head[2:])&0xFFFFFF), uint16(0)
		if version >= 3 {
			size, flags = int64(be.Uint32(head[4:])), be.Uint16(head[8:])
		}
		// iTunes has written the plain sizes of version 3 in version 4.
		if version == 4 && size&0x80808080 == 0 && (endsFrame(frames, at+syncsafe(head[4:])) || !endsFrame(frames, at+size)) {
			size = syncsafe(head[4:])
		}
		t.addFrame(string(head[:idSize]), slice(frames, at, size), version, flags, tagFlags)
		at += size
	}
}

func isFrameID(id []byte) bool {
	return len(bytes.Trim(id, "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789")) == 0
}

// endsFrame tells whether another frame, the padding or the tag's end is at offset.
func endsFrame(frames *io.SectionReader, offset int64) bool {
	next := bytesAt(frames, offset, id3HeaderSize)
	return offset <= frames.Size() && (len(bytes.Trim(next, "\x00")) == 0 || len(next) == id3HeaderSize && isFrameID(next[:4]))
}

func (t *id3Tag) addFrame(id string, body *io.SectionReader, version byte, flags uint16, tagFlags byte) {
	const v4Unsynchronised, v4Length = 0x02, 0x01
	if version < 3 {
		if id == "PIC" { // it has three letters in place of a media type
			picture := bytesAt(body, 0, 1024)
			_, picture = cutText(picture[min(5, len(picture)):], append(picture, 0)[0])
			body = join(slice(body, 0, 1), text(ImageType(picture)+"\x00"), from(body, 4))
		}
		if laterFrame(id) == "" {
			t.items = append(t.items, item{other: id})
			return
		}
		id, version = laterFrame(id), 3
	}
	opaque, grouped := uint16(0xC0), uint16(0x20) // opaque is compressed or encrypted
	if version == 4 {
		opaque, grouped = 0x0C, 0x40
		if flags&v4Unsynchronised != 0 || tagFlags&id3Unsynchronised != 0 {
			body, flags = resynchronise(body), flags&^v4Unsynchronised
		}
	}
	content := body
	if flags&grouped != 0 {
		content = from(content, 1)
	}
	if version == 4 && flags&v4Length != 0 {
		content = from(content, 4)
	}
	it := item{other: id}
	if flags&opaque == 0 {
		if stream := streamObject(content); id == "GEOB" && stream != nil {
			t.stream = stream
			return
		}
		it = parseFrame(id, content)
		if (id == "CHAP" || id == "CTOC") && !t.nested {
			it = t.addChapter(id, content, version)
		}
	}
	if version == t.version() {
		it.raw = t.frame(id, flags, body)
	}
	t.items = append(t.items, it)
}

// streamObject returns the data of a GEOB frame if that is a stream, and else nil.
func streamObject(body *io.SectionReader) *io.SectionReader {
	head := bytesAt(body, 0, 1024)
	if !hasAt(head, 1, streamMediaType+"\x00") {
		return nil
	}
	// A tagger may have written the file name and the description in another encoding.
	_, rest := cutText(head[len(streamMediaType)+2:], head[0])
	_, rest = cutText(rest, head[0])
	return from(body, int64(len(head)-len(rest)))
}

// cutText returns the text before the first terminator, and the bytes after it.
func cutText(data []byte, encoding byte) (text string, rest []byte) {
	if encoding != id3UTF16 && encoding != id3UTF16BE {
		before, rest, _ := bytes.Cut(data, []byte{0})
		if encoding == id3Latin1 {
			return latin1(before), rest
		}
		return guessText(before), rest
	}
	unit := be.Uint16
	if hasAt(data, 0, "\xFF\xFE") {
		unit = le.Uint16
	}
	var units []uint16
	for ; len(data) >= 2 && unit(data) != 0; data = data[2:] {
		units = append(units, unit(data))
	}
	return strings.TrimPrefix(string(utf16.Decode(units)), "\uFEFF"), data[min(2, len(data)):]
}
