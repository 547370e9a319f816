package container

import (
	"errors"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
)

const (
	// streamMediaType marks the GEOB frame, a "general encapsulated object", in which the first releases put the stream.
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

// render returns the tag with these tags over its own, and no stream. seconds is the song's length, where its last chapter ends.
func (t *id3Tag) render(tags Tags, seconds float64) (*io.SectionReader, error) {
	frames, tags := merge(t.items, tags)
	chapters, tags := tags.cutChapters()
	for _, name := range tags.names() {
		if name == "DATE" && !t.isV4 {
			frames = append(frames, t.dateFrames(tags.Fields[name])...)
		} else {
			frames = append(frames, t.fieldFrame(name, tags.Fields[name]))
		}
	}
	frames = append(frames, t.chapterFrames(chapters, seconds)...)
	if tags.Cover != nil {
		head := append([]byte("\x00"+ImageType(tags.Cover)), 0, frontCover, 0)
		frames = append(frames, t.frame("APIC", 0, join(literal(head), literal(tags.Cover))))
	}
	if len(frames) == 0 {
		return join(), nil
	}
	body := join(append(frames, literal(make([]byte, id3Padding)))...)
	if body.Size() > id3MaxSize {
		return nil, errors.New("an ID3 tag holds at most 256 MB of tags and cover; use a smaller picture")
	}
	return join(literal(appendSyncsafe([]byte{'I', 'D', '3', t.version(), 0, 0}, body.Size())), body), nil
}

func (t *id3Tag) fieldFrame(name string, values []string) *io.SectionReader {
	id := translate(name, vorbisKey, id3Key)
	if slices.Contains(framesByID, name) {
		id = name
	}
	switch {
	case id == "" || id[0] == 'W' && (len(values) > 1 || latin1([]byte(values[0])) != values[0]): // a link is ASCII
		return t.textFrame("TXXX", "", append([]string{name}, values...)...)
	case id[0] == 'W':
		return t.frame(id, 0, text(values[0]))
	case id == "COMM" || id == "USLT":
		return t.textFrame(id, "XXX", "", strings.Join(values, "\n")) // no language and no description
	}
	return t.textFrame(id, "", values...)
}

// dateFrames writes a date for version 2.3, which has a frame for the year and one for the day.
// Whatever those cannot say goes in the frame of version 2.4 too.
func (t *id3Tag) dateFrames(values []string) (frames []*io.SectionReader) {
	date, said := values[0], ""
	for at := 0; at+4 <= len(date) && said == ""; at++ {
		if year := date[at : at+4]; isDigits(year) {
			frames, said = append(frames, t.textFrame("TYER", "", year)), year
		}
	}
	if len(date) >= len("2001-02-03") && date[:5] == said+"-" && date[7] == '-' && isDigits(date[8:10]+date[5:7]) {
		frames, said = append(frames, t.textFrame("TDAT", "", date[8:10]+date[5:7])), date[:10]
	}
	if len(values) > 1 || said != date {
		frames = append(frames, t.textFrame("TDRC", "", values...))
	}
	return frames
}

func (t *id3Tag) textFrame(id, language string, values ...string) *io.SectionReader {
	body := append([]byte{id3UTF16}, language...)
	if t.isV4 {
		body[0] = id3UTF8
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
