package container

import (
	"errors"
	"io"
	"strings"
	"unicode/utf16"
)

const (
	// streamMediaType marks the GEOB frame, a "general encapsulated object", that holds the stream.
	streamMediaType = "application/x-csiss"
	id3MaxSize      = 1<<28 - 1
	// id3Padding lets a tagger change a title without rewriting the file.
	id3Padding = 1024
)

func appendSyncsafe(dst []byte, n int64) []byte {
	return append(dst, byte(n>>21&0x7F), byte(n>>14&0x7F), byte(n>>7&0x7F), byte(n&0x7F))
}

func (t *id3Tag) version() byte {
	if t.isV4 {
		return 4
	}
	return 3
}

func (t *id3Tag) frame(id string, flags uint16, body *io.SectionReader) *io.SectionReader {
	head := be.AppendUint32([]byte(id), uint32(body.Size()))
	if t.isV4 {
		head = appendSyncsafe(head[:4], body.Size())
	}
	return join(literal(be.AppendUint16(head, flags)), body)
}

// render returns the tag with this stream, and these tags over its own.
func (t *id3Tag) render(stream *io.SectionReader, tags Tags) (*io.SectionReader, error) {
	frames, tags := merge(t.items, tags)
	for _, name := range tags.names() {
		frames = append(frames, t.textFrame(name, tags.Fields[name]))
	}
	if tags.Cover != nil {
		head := append([]byte("\x00"+ImageType(tags.Cover)), 0, frontCover, 0)
		frames = append(frames, t.frame("APIC", 0, join(literal(head), literal(tags.Cover))))
	}
	if stream.Size() > 0 {
		frames = append(frames, t.frame("GEOB", 0, join(text("\x00"+streamMediaType+"\x00stems.csiss\x00csiss\x00"), stream)))
	}
	if len(frames) == 0 {
		return join(), nil
	}
	body := join(append(frames, literal(make([]byte, id3Padding)))...)
	if body.Size() > id3MaxSize {
		return nil, errors.New("an ID3 tag holds at most 256 MB of stream, tags and cover; lower the rate, or write FLAC")
	}
	return join(literal(appendSyncsafe([]byte{'I', 'D', '3', t.version(), 0, 0}, body.Size())), body), nil
}

func (t *id3Tag) textFrame(name string, values []string) *io.SectionReader {
	body := []byte{id3UTF16}
	if t.isV4 {
		body[0] = id3UTF8
	}
	id := translate(name, vorbisKey, id3Key)
	switch {
	case id == "":
		id, values = "TXXX", append([]string{name}, values...)
	case id == "COMM" || id == "USLT":
		body, values = append(body, "XXX"...), []string{"", strings.Join(values, "\n")} // no language and no description
	case id == "TDRC" && !t.isV4 && len(values[0]) == len("1999"):
		id = "TYER"
	}
	// Version 2.3 has no lists, and tells a reader that knows none to stop at the first terminator.
	for i, value := range values {
		if i < len(values)-1 {
			value += "\x00"
		}
		body = t.appendText(body, value)
	}
	return t.frame(id, 0, literal(body))
}

func (t *id3Tag) appendText(dst []byte, text string) []byte {
	if t.isV4 {
		return append(dst, text...)
	}
	for _, unit := range utf16.Encode([]rune("\uFEFF" + text)) {
		dst = le.AppendUint16(dst, unit)
	}
	return dst
}
