// Package container reads and writes what an audio file holds beside its
// audio: an embedded csiss stream, tags and a cover. docs/format.md specifies
// the stream's place in each of WAV, FLAC, MP3, M4A and Ogg Opus.
//
// It decodes no audio and touches no file system, so it runs in a browser too.
// Tagging libraries for Go either only read or need cgo, and none knows our places.
package container

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
)

var le, be = binary.LittleEndian, binary.BigEndian

// streamID marks the stream in WAV and FLAC, and after the comments of Opus.
const streamID = "csis"

// maxEntries bounds any list of chunks, blocks, frames, comments or boxes. Past
// it a file counts as damaged: a long run of zeros would otherwise fill the memory.
const maxEntries = 1 << 18

// Kind is a file format.
type Kind string

// The kinds that Copy writes, and the rest that have tags.
const (
	WAV   Kind = "WAV"
	FLAC  Kind = "FLAC"
	MP3   Kind = "MP3"
	M4A   Kind = "M4A"
	Opus  Kind = "Opus"
	Other Kind = "other" // AIFF, RIFX, Ogg Vorbis, an MP4 with video or several sound tracks, anything after an ID3 tag
)

// Metadata is what a file holds beside its audio.
type Metadata struct {
	Kind       Kind
	Stream     *io.SectionReader // nil if there is none
	StreamLost bool              // a tag says that the file had a stream, and it has none
	Tags       *Tags             // nil if there are none
	// TimeReference is where a Broadcast WAV starts, in frames since midnight; -1 for any other file.
	TimeReference int64
	// ChannelMask is the speakers that a FLAC file's tag names; nil if it has no such tag.
	ChannelMask *uint32
	// An M4A file may give its length to the frame, at this rate. Both are 0 if not.
	Frames, SampleRate int64
	Gapless            Gapless
}

// ErrUnknown is the error for a file of no kind that this package knows.
var ErrUnknown = errors.New("not a WAV, FLAC, MP3, M4A or Opus file")

// A parsedFile is a file of one format, taken apart as far as it is sound.
type parsedFile interface {
	// describe fills in all but what follows from the tags, which it returns.
	describe(m *Metadata) []item
	// write writes the file with this stream, which may be empty, and these tags over its own.
	write(dst io.Writer, stream *io.SectionReader, tags Tags) error
}

// parse takes a file apart. Any format may follow an ID3 tag, which only an MP3 counts as its own.
func parse(file *io.SectionReader) (prefix id3Tag, body parsedFile, err error) {
	if prefix, err = parseID3(file); err != nil {
		return id3Tag{}, &mp3File{tag: prefix, audio: join()}, err
	}
	rest := from(file, prefix.size)
	switch head := bytesAt(rest, 0, 12); {
	case hasAt(head, 8, "WAVE") || hasAt(head, 0, "FORM") && hasAt(head, 8, "AIF"):
		body, err = parseRIFF(rest)
	case hasAt(head, 0, flacMagic):
		body, err = parseFLAC(rest)
	case hasAt(head, 4, "ftyp"):
		body, err = parseMP4(rest)
	case hasAt(head, 0, oggMagic):
		body, err = parseOgg(rest)
	case prefix.size > 0 || startsLayer3(rest):
		body, err = parseMP3(prefix, rest)
		prefix = id3Tag{}
	default:
		err = ErrUnknown
	}
	return prefix, body, err
}

// Read finds a file's metadata. If the file is damaged, it returns what it
// found along with the error. The stream is read in place, and may be cut short.
// Of a sound file, Read touches only the start and the end.
func Read(file *io.SectionReader) (Metadata, error) {
	source := &checkedReader{file: file}
	prefix, body, err := parse(io.NewSectionReader(source, 0, file.Size()))
	m := Metadata{TimeReference: -1}
	if body != nil {
		m.setTags(body.describe(&m), prefix.items)
	}
	if m.Stream != nil {
		m.Stream = source.explain(m.Stream)
	}
	return m, cmp.Or(source.firstError(), err)
}

// Copy writes a file again with the same coded audio, and with stream in place
// of any that it had. The file keeps its own tags, but for those that tags
// gives anew. Both stream and tags may be nil.
func Copy(dst io.Writer, file, stream *io.SectionReader, tags *Tags) error {
	source := &checkedReader{file: file}
	prefix, body, err := parse(io.NewSectionReader(source, 0, file.Size()))
	if err = cmp.Or(source.firstError(), err); err != nil {
		return err
	}
	var m Metadata
	if body.describe(&m); m.Kind == Other {
		return ErrUnknown
	}
	out := bufio.NewWriterSize(dst, 64<<10)
	if err := writeAll(out, slice(file, 0, prefix.size)); err != nil {
		return err
	}
	err = body.write(out, join(stream), tags.forWriting(m.Kind, stream))
	return cmp.Or(source.firstError(), err, out.Flush())
}
