package container

import (
	"bytes"
	"io"
	"strings"

	"github.com/csiss/csiss/internal/files/mp3"
)

// mp3SearchSize is how far the first frames are looked for, as in package audio.
const mp3SearchSize = 16 << 10

// mp3File is an ID3v2 tag, which may be empty, and whatever follows it.
type mp3File struct {
	tag   id3Tag
	audio *io.SectionReader
}

// startsLayer3 tells whether a frame of MPEG layer III comes first, after any zeros.
func startsLayer3(s *io.SectionReader) bool {
	head := bytes.TrimLeft(bytesAt(s, 0, mp3SearchSize), "\x00")
	return len(head) >= 4 && head[0] == 0xFF && head[1]&0xE6 == 0xE2
}

func (f *mp3File) describe(m *Metadata) []item {
	m.Kind, m.Stream = Other, f.tag.stream
	// After a tag, a little junk may come first. With none, such frames could be inside another container.
	if startsLayer3(f.audio) || mp3.Find(bytesAt(f.audio, 0, mp3SearchSize)) >= 0 {
		m.Kind = MP3
	}
	return f.allItems()
}

// allItems adds the fields that only an ID3v1 tag at the file's end has.
func (f *mp3File) allItems() []item {
	const size = 128
	items := f.tag.items
	tail := bytesAt(f.audio, max(f.audio.Size()-size, 0), size)
	if len(tail) < size || !hasAt(tail, 0, "TAG") {
		return items
	}
	known := gather(items).Fields
	for _, field := range []struct {
		name     string
		from, to int
	}{{"TITLE", 3, 33}, {"ARTIST", 33, 63}, {"ALBUM", 63, 93}, {"DATE", 93, 97}, {"COMMENT", 97, 127}} {
		if value, _ := cutText(tail[field.from:field.to], id3UTF8); known[field.name] == nil {
			items = append(items, item{name: field.name, values: []string{strings.TrimSpace(value)}})
		}
	}
	return items
}

func (f *mp3File) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	// Players prefer ID3v2, so the new tag must not hide what ID3v1 says.
	f.tag.items = f.allItems()
	tag, err := f.tag.render(stream, tags)
	if err != nil {
		return err
	}
	return writeAll(dst, tag, f.audio)
}
