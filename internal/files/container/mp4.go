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

// replace returns the children of s with a new body for the first box at a path. A box that is missing is added.
func replace(s, body *io.SectionReader, path ...string) *io.SectionReader {
	if len(path) == 0 {
		return body
	}
	var parts []*io.SectionReader
	found := false
	for _, b := range children(s) {
		if b.kind == path[0] && !found {
			b.body, found = replace(b.body, body, path[1:]...), true
		}
		parts = append(parts, makeBox(b.kind, b.body))
	}
	if !found {
		parts = append(parts, makeBox(path[0], replace(join(), body, path[1:]...)))
	}
	return join(parts...)
}

// words returns numbers of 32 bits, of which most boxes are made.
func words(values ...int64) *io.SectionReader {
	var data []byte
	for _, value := range values {
		data = be.AppendUint32(data, uint32(value))
	}
	return literal(data)
}

type mp4File struct {
	file       *io.SectionReader
	boxes      []box // but for the stream's
	moov       *io.SectionReader
	cutInIndex bool // the file ends inside moov
	stream     *io.SectionReader
}

var errBoxesCut = errors.New("the file is truncated or damaged: its MP4 boxes break off")

func parseMP4(file *io.SectionReader) (*mp4File, error) {
	boxes, whole := parseBoxes(file)
	f := &mp4File{file: file, moov: descend(file, "moov")}
	for _, b := range boxes {
		if b.kind == "uuid" && startsWith(b.body, streamUUID) {
			f.stream = from(b.body, int64(len(streamUUID)))
		} else {
			f.boxes = append(f.boxes, b)
		}
		f.cutInIndex = !whole && b.kind == "moov"
	}
	if !whole || f.moov.Size() == 0 {
		return f, errBoxesCut
	}
	return f, nil
}

// tracks returns the bodies of the tracks of one type: "soun", "vide" or "text".
func (f *mp4File) tracks(handler string) (tracks []*io.SectionReader) {
	for _, b := range children(f.moov) {
		if b.kind == "trak" && isTrackOf(b.body, handler) {
			tracks = append(tracks, b.body)
		}
	}
	return tracks
}

func isTrackOf(track *io.SectionReader, handler string) bool {
	return string(bytesAt(descend(track, "mdia", "hdlr"), 8, 4)) == handler
}

func (f *mp4File) isFragmented() bool { return descend(f.moov, "mvex").Size() > 0 }

func (f *mp4File) describe(m *Metadata) []item {
	m.Kind, m.Stream = Other, f.stream
	items := parseMP4Items(f.moov)
	if sound := f.tracks("soun"); len(sound) == 1 && f.tracks("vide") == nil {
		m.Kind = M4A
		m.Frames, m.SampleRate = f.exactLength(sound[0], trackGapless(sound[0], items))
	} else if stems, _ := f.stems(); len(sound) > 1 && stems != nil { // all of its tracks have one length
		m.Frames, m.SampleRate = f.exactLength(sound[0], trackGapless(sound[0], items))
	}
	return slices.Concat(items, chapterItems(f.chapters(), nil), f.colorItems())
}

// trackGapless returns what iTunSMPB says, unless that is of some other encoding, from which the tags were copied.
func trackGapless(track *io.SectionReader, items []item) Gapless {
	g := gaplessOf(items)
	if off := g.Delay + g.Frames + g.Padding - duration(descend(track, "mdia", "mdhd")); max(off, -off) > 2*aacFrames {
		return Gapless{}
	}
	return g
}

// exactLength returns a track's length if iTunSMPB or its only edit counts that in frames, and else zeros.
func (f *mp4File) exactLength(track *io.SectionReader, g Gapless) (frames, rate int64) {
	rate = timeScale(descend(track, "mdia", "mdhd"))
	if g.Frames > 0 {
		return g.Frames, rate
	}
	edits := bytesAt(descend(track, "edts", "elst"), 0, 20)
	if len(edits) < 20 || be.Uint32(edits[4:]) != 1 || rate != timeScale(descend(f.moov, "mvhd")) {
		return 0, 0
	}
	if frames = int64(be.Uint32(edits[8:])); edits[0] == 1 {
		frames = int64(be.Uint64(edits[8:]))
	}
	// The edit list of a fragmented file may cover only its start.
	if frames <= 0 || f.isFragmented() {
		return 0, 0
	}
	return frames, rate
}

// duration returns the ticks of an mvhd or mdhd box.
func duration(header *io.SectionReader) int64 {
	data := bytesAt(header, 0, 32)
	if len(data) == 32 && data[0] == 1 {
		return int64(min(be.Uint64(data[24:]), 1<<62))
	} else if len(data) >= 20 {
		return int64(be.Uint32(data[16:]))
	}
	return 0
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
