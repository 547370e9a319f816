package container

import (
	"bytes"
	"encoding/base64"
	"errors"
	"io"
)

// pictureName is the comment that holds a picture, as FLAC's PICTURE block in base 64.
const pictureName = "METADATA_BLOCK_PICTURE"

// comments is a list of Vorbis comments, as FLAC and Ogg files have.
type comments struct {
	vendor *io.SectionReader // with its length; nil for a new list
	items  []item
}

// parseComments also returns what follows the list.
func parseComments(s *io.SectionReader) (c comments, rest *io.SectionReader, err error) {
	var at int64
	number := func() int64 {
		data := bytesAt(s, at, 4)
		if at += 4; len(data) < 4 {
			at = s.Size() + 1
			return 0
		}
		return int64(le.Uint32(data))
	}
	counted := func() *io.SectionReader {
		start := at
		size := number()
		at += size
		return slice(s, start, 4+size)
	}
	c.vendor = counted()
	count := number()
	for range min(count, maxEntries) {
		raw := counted()
		if at > s.Size() {
			break
		}
		c.items = append(c.items, parseComment(raw))
	}
	if at > s.Size() || count > maxEntries {
		err = errors.New("the file is truncated or damaged: its list of tags breaks off")
	}
	return c, from(s, at), err
}

func parseComment(raw *io.SectionReader) item {
	name, value, _ := bytes.Cut(load(from(raw, 4)), []byte("="))
	it := item{name: fieldName(string(name)), raw: raw}
	if it.name == pictureName {
		block, _ := base64.StdEncoding.AppendDecode(nil, value) // a damaged picture is none
		return parsePicture(block, raw)
	}
	it.name, it.values = fromR128(it.name, guessText(value))
	return it
}

// render returns the list with these tags over its own, the cover among them.
func (c comments) render(tags Tags, kind Kind) *io.SectionReader {
	counted := func(s string) *io.SectionReader {
		return literal(append(le.AppendUint32(nil, uint32(len(s))), s...))
	}
	list, tags := merge(c.items, tags)
	if kind == Opus {
		tags = tags.withR128()
	}
	for _, name := range tags.names() {
		for _, value := range tags.Fields[name] {
			list = append(list, counted(name+"="+value))
		}
	}
	if tags.Cover != nil {
		list = append(list, counted(pictureName+"="+base64.StdEncoding.EncodeToString(pictureBlock(tags.Cover))))
	}
	if c.vendor == nil {
		c.vendor = counted("csiss")
	}
	return join(c.vendor, literal(le.AppendUint32(nil, uint32(len(list)))), join(list...))
}

// parsePicture reads the body of a PICTURE block (RFC 9639, section 8.8).
func parsePicture(block []byte, raw *io.SectionReader) item {
	rest := block
	counted := func(skip int) (field []byte) {
		if len(rest) >= skip+4 && int64(be.Uint32(rest[skip:])) <= int64(len(rest)-skip-4) {
			end := skip + 4 + int(be.Uint32(rest[skip:]))
			field, rest = rest[skip+4:end], rest[end:]
			return field
		}
		rest = nil
		return nil
	}
	counted(4) // the media type, after the picture's type
	counted(0) // the description
	picture := counted(16)
	return item{picture: picture, front: picture != nil && isCover(be.Uint32(block)), raw: raw}
}

// isCover tells whether a picture of this type is the cover. ffmpeg gives one
// the type 0, "other", unless it is told better.
func isCover(pictureType uint32) bool { return pictureType == frontCover || pictureType == 0 }

func pictureBlock(cover []byte) []byte {
	mediaType := ImageType(cover)
	block := be.AppendUint32(be.AppendUint32(nil, frontCover), uint32(len(mediaType)))
	// No description; the width, height, depth and colours may be left as zeros.
	block = append(append(block, mediaType...), make([]byte, 4+16)...)
	return append(be.AppendUint32(block, uint32(len(cover))), cover...)
}
