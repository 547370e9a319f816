package container

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/files/mp3"
)

// mp3SearchSize is how far the first frames are looked for, as in package audio.
const mp3SearchSize = 16 << 10

// mp3File is audio with an ID3v2 tag before it, and an APE and an ID3v1 tag after it. Any of the tags may be empty.
type mp3File struct {
	tag   id3Tag
	audio *io.SectionReader
	ape   apeTag
	id3v1 []byte
	// endsInStream says that the end is in its place, and so that no audio has been cut off.
	endsInStream bool
}

func parseMP3(tag id3Tag, rest *io.SectionReader) (*mp3File, error) {
	const id3v1Size = 128
	f := &mp3File{tag: tag}
	f.ape, f.audio = cutAPE(rest)
	if tail := bytesAt(rest, max(rest.Size()-id3v1Size, 0), id3v1Size); f.audio == rest && len(tail) == id3v1Size && hasAt(tail, 0, "TAG") {
		f.id3v1 = tail
		f.ape, f.audio = cutAPE(slice(rest, 0, rest.Size()-id3v1Size))
	}
	if f.endsInStream = f.ape.stream != nil; f.endsInStream || tag.stream != nil || gather(tag.items).Fields[markerName] == nil {
		return f, nil
	}
	return f, f.findLostAPE()
}

// findLostAPE follows the frames to the tag's header, where the file is cut or something else has been added to its end.
func (f *mp3File) findLostAPE() error {
	frames, ok := findFrames(f.audio, false)
	if !ok || !frames.varies {
		return nil
	}
	after := from(frames.data, frames.offsets[frames.count])
	header := bytesAt(after, 0, apeFooterSize)
	if len(header) == apeFooterSize && hasAt(header, 0, apeMagic) {
		size := int64(le.Uint32(header[12:]))
		f.ape, f.audio = parseAPE(slice(after, apeFooterSize, size-apeFooterSize)), slice(f.audio, 0, f.audio.Size()-after.Size())
		if after.Size() >= apeFooterSize+size {
			return nil
		}
	} else if frames.count >= frames.tag.Frames {
		return nil
	}
	return errors.New("the file is truncated or damaged, and an MP3 file has its stems at its end; get a whole copy")
}

// startsLayer3 tells whether a frame of MPEG layer III comes first, after any zeros.
func startsLayer3(s *io.SectionReader) bool {
	head := bytes.TrimLeft(bytesAt(s, 0, mp3SearchSize), "\x00")
	return len(head) >= 4 && head[0] == 0xFF && head[1]&0xE6 == 0xE2
}

func (f *mp3File) describe(m *Metadata) []item {
	m.Kind, m.Stream = Other, cmp.Or(f.tag.stream, f.ape.stream)
	// After a tag, a little junk may come first. With none, such frames could be inside another container.
	if startsLayer3(f.audio) || mp3.Find(bytesAt(f.audio, 0, mp3SearchSize)) >= 0 {
		m.Kind = MP3
	}
	items := f.allItems()
	known := gather(items).Fields
	return slices.Concat(items, slices.DeleteFunc(slices.Clone(f.ape.fields), func(it item) bool { return known[it.name] != nil }))
}

// allItems adds the fields that only an ID3v1 tag at the file's end has.
func (f *mp3File) allItems() []item {
	items := f.tag.items
	if f.id3v1 == nil {
		return items
	}
	known := gather(items).Fields
	for _, field := range []struct {
		name     string
		from, to int
	}{{"TITLE", 3, 33}, {"ARTIST", 33, 63}, {"ALBUM", 63, 93}, {"DATE", 93, 97}, {"COMMENT", 97, 127}} {
		if value, _ := cutText(f.id3v1[field.from:field.to], id3UTF8); known[field.name] == nil {
			items = append(items, item{name: field.name, values: []string{strings.TrimSpace(value)}})
		}
	}
	return items
}

// write puts the stream after the audio. In the leading tag it would hold up browsers, and Android ignores a tag of over 3 MiB.
func (f *mp3File) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	ape, err := f.ape.render(stream)
	if err != nil {
		return err
	}
	audio, seconds := f.audio, 0.0
	if frames, ok := findFrames(audio, false); ok {
		if seconds = frames.seconds(); stream.Size() > 0 || f.ape.stream != nil {
			audio = join(slice(audio, 0, frames.tagAt), literal(frames.xingFrame(ape.Size())), frames.data)
		}
	}
	// Players prefer ID3v2, so the new tag must not hide what ID3v1 says.
	f.tag.items = f.allItems()
	tag, err := f.tag.render(tags, seconds)
	if err != nil {
		return err
	}
	return writeAll(dst, tag, audio, ape, literal(f.id3v1))
}

// xingFrame returns the silent frame that tells players the song's length and where to seek, for a file with
// so many bytes after its audio. It must count those: ffmpeg, and so Chromium, would else take the file for
// two that were joined, and guess a length from its size. And it must claim that the bit rate varies, or
// they would seek in proportion to that size, and not by the table.
func (f *mp3Frames) xingFrame(trailing int64) []byte {
	const allFields, tableSize, fieldsSize, lameSize = 0xF, 100, 120, 36
	frame := mp3.EmptyFrame(bytesAt(f.data, 0, 4), fieldsSize+lameSize)
	if frame == nil {
		return f.tagged
	}
	total := int64(len(frame)) + f.data.Size() + trailing
	fields := be.AppendUint32(be.AppendUint32([]byte("Xing"), allFields), uint32(cmp.Or(f.tag.Frames, f.count)))
	fields = be.AppendUint32(fields, uint32(min(total, math.MaxUint32)))
	for percent := range int64(tableSize) {
		at, _ := f.offset(percent * f.count / tableSize)
		fields = append(fields, byte(min(((int64(len(frame))+at)*256+total/2)/total, 255)))
	}
	h, _ := mp3.ParseHeader(frame)
	end := h.SideEnd() + copy(frame[h.SideEnd():], be.AppendUint32(fields, f.tag.Quality))
	if f.tag.LAME != nil { // it holds the encoder's delay, and ends in a checksum of the frame so far
		end += copy(frame[end:end+lameSize-2], f.tag.LAME)
		be.PutUint16(frame[end:], lameChecksum(frame[:end]))
	}
	return frame
}

func lameChecksum(data []byte) (crc uint16) {
	for _, b := range data {
		crc ^= uint16(b)
		for range 8 {
			crc = crc>>1 ^ crc&1*0xA001
		}
	}
	return crc
}
