package container

import (
	"errors"
	"io"
	"math"
	"slices"
)

// streamUUID is the extended type of the uuid box that holds the stream.
const streamUUID = "csis\x2B\x7E\x4F\x1D\x9A\x63\xC5\x1A\x58\xE0\x34\xB7"

// A box is a node of an MP4 file (ISO/IEC 14496-12).
type box struct {
	kind        string
	at, bodyAt  int64 // in its parent's body
	whole, body *io.SectionReader
}

// parseBoxes returns the boxes of s, and tells whether they are whole. The last may be cut.
func parseBoxes(s *io.SectionReader) (boxes []box, whole bool) {
	for at := int64(0); ; {
		head := bytesAt(s, at, 16)
		if len(head) < 8 { // QuickTime ends some lists with four zeros
			return boxes, at <= s.Size()
		}
		size, headerSize := int64(be.Uint32(head)), int64(8)
		if size == 0 {
			size = s.Size() - at
		} else if size == 1 && len(head) == 16 {
			size, headerSize = int64(min(be.Uint64(head[8:]), math.MaxInt64/2)), 16
		}
		if size < headerSize || len(boxes) == maxEntries {
			return boxes, false
		}
		boxes = append(boxes, box{string(head[4:8]), at, at + headerSize, slice(s, at, size), slice(s, at+headerSize, size-headerSize)})
		at += size
	}
}

func children(s *io.SectionReader) []box {
	boxes, _ := parseBoxes(s)
	return boxes
}

// descend returns the body of the first box at a path below s. It is empty if there is none.
func descend(s *io.SectionReader, path ...string) *io.SectionReader {
	for _, kind := range path {
		boxes := children(s)
		i := slices.IndexFunc(boxes, func(b box) bool { return b.kind == kind })
		if i < 0 {
			return join()
		}
		s = boxes[i].body
	}
	return s
}

func makeBox(kind string, parts ...*io.SectionReader) *io.SectionReader {
	body := join(parts...)
	if size := 8 + body.Size(); size <= math.MaxUint32 {
		return join(literal(append(be.AppendUint32(nil, uint32(size)), kind...)), body)
	}
	return join(literal(be.AppendUint64([]byte("\x00\x00\x00\x01"+kind), uint64(16+body.Size()))), body)
}

// without returns the children of s that are not of one kind.
func without(s *io.SectionReader, kind string) *io.SectionReader {
	var parts []*io.SectionReader
	for _, b := range children(s) {
		if b.kind != kind {
			parts = append(parts, makeBox(b.kind, b.body))
		}
	}
	return join(parts...)
}

type mp4File struct {
	boxes  []box // but for the stream's
	moov   *io.SectionReader
	stream *io.SectionReader
}

func parseMP4(file *io.SectionReader) (*mp4File, error) {
	boxes, whole := parseBoxes(file)
	f := &mp4File{moov: descend(file, "moov")}
	for _, b := range boxes {
		if b.kind == "uuid" && startsWith(b.body, streamUUID) {
			f.stream = from(b.body, int64(len(streamUUID)))
		} else {
			f.boxes = append(f.boxes, b)
		}
	}
	if !whole || f.moov.Size() == 0 {
		return f, errors.New("the file is truncated or damaged: its MP4 boxes break off")
	}
	return f, nil
}

func (f *mp4File) describe(m *Metadata) []item {
	m.Kind, m.Stream = Other, f.stream
	var sound []*io.SectionReader
	video := false
	for _, b := range children(f.moov) {
		if b.kind != "trak" {
			continue
		}
		switch string(bytesAt(descend(b.body, "mdia", "hdlr"), 8, 4)) {
		case "soun":
			sound = append(sound, b.body)
		case "vide":
			video = true
		}
	}
	if len(sound) == 1 && !video {
		m.Kind = M4A
		m.Frames, m.SampleRate = exactLength(f.moov, sound[0])
	}
	return parseMP4Items(f.moov)
}

// exactLength returns the length of a track's only edit, if that is counted in frames, and else zeros.
func exactLength(moov, track *io.SectionReader) (frames, rate int64) {
	rate = timeScale(descend(track, "mdia", "mdhd"))
	edits := bytesAt(descend(track, "edts", "elst"), 0, 20)
	if len(edits) < 20 || be.Uint32(edits[4:]) != 1 || rate != timeScale(descend(moov, "mvhd")) {
		return 0, 0
	}
	if frames = int64(be.Uint32(edits[8:])); edits[0] == 1 {
		frames = int64(be.Uint64(edits[8:]))
	}
	// The edit list of a fragmented file may cover only its start.
	if frames <= 0 || descend(moov, "mvex").Size() > 0 {
		return 0, 0
	}
	return frames, rate
}

// timeScale returns the ticks a second of an mvhd or mdhd box.
func timeScale(header *io.SectionReader) int64 {
	data := bytesAt(header, 0, 24)
	if len(data) < 24 {
		return 0
	} else if data[0] == 1 { // version 1 has dates of 64 bits
		return int64(be.Uint32(data[20:]))
	}
	return int64(be.Uint32(data[12:]))
}
