package container

import (
	"cmp"
	"errors"
	"io"
	"math"
	"slices"
)

// write puts the index (moov) and the stream ahead of the audio, so that a
// player can start before it has the whole file.
func (f *mp4File) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	chapters, tags := tags.cutChapters()
	moov, titles := f.moov, join()
	if len(chapters) > 0 && len(f.chapters()) == 0 && !f.isFragmented() {
		moov, titles = f.withChapters(chapters)
	}
	userData := makeBox("udta", without(descend(moov, "udta"), "meta"), makeMP4Meta(parseMP4Items(moov), tags))
	index := load(makeBox("moov", without(moov, "udta"), userData))
	if stream.Size() > 0 {
		stream = makeBox("uuid", text(streamUUID), stream)
	}
	parts := []*io.SectionReader{f.boxes[0].whole, literal(index), titles, stream}
	indexes := [][]byte{index} // the boxes that point into the file, which parts shares
	var moves relocation
	at := join(parts...).Size()
	for _, b := range f.boxes[1:] {
		part := b.whole
		switch b.kind {
		case "moov":
			continue
		case "moof", "mfra":
			data := load(part)
			part, indexes = literal(data), append(indexes, data)
		}
		parts, moves = append(parts, part), append(moves, move{from: b.at, to: at})
		at += part.Size()
	}
	// The chapters' track counts its titles as lying after the old file's end.
	moves = append(moves, move{from: f.file.Size(), to: f.boxes[0].whole.Size() + int64(len(index))})
	for _, index := range indexes {
		if err := moves.apply(index, ""); err != nil {
			return err
		}
	}
	return writeAll(dst, parts...)
}

// relocation holds where each top-level box goes, in the order of the file.
type relocation []move

type move struct{ from, to int64 }

// offsetParents maps each box on the way to a file offset to the box that holds it.
var offsetParents = map[string]string{
	"moov": "", "trak": "moov", "mdia": "trak", "minf": "mdia", "stbl": "minf", "stco": "stbl", "co64": "stbl",
	"moof": "", "traf": "moof", "tfhd": "traf", "mfra": "", "tfra": "mfra",
}

// apply corrects the file offsets within data, which is the body of a box of the parent kind.
func (r relocation) apply(data []byte, parent string) (err error) {
	for _, b := range children(literal(data)) {
		if holder, ok := offsetParents[b.kind]; !ok || holder != parent {
			continue
		}
		body := data[b.bodyAt:][:b.body.Size()]
		switch {
		case b.kind == "stco":
			err = r.applyToTable(body, 8, 4, 4)
		case b.kind == "co64":
			err = r.applyToTable(body, 8, 8, 8)
		case b.kind == "tfhd":
			if len(body) >= 16 && body[3]&1 != 0 { // it has a base offset
				err = r.applyToTable(body[:16], 8, 8, 8)
			}
		case b.kind == "tfra":
			if len(body) >= 16 { // each entry is a time, an offset, and three numbers of the given sizes
				width, sizes := 4<<(body[0]&1), int(body[11])
				err = r.applyToTable(body, 16+width, width, 2*width+sizes>>4&3+sizes>>2&3+sizes&3+3)
			}
		default:
			err = r.apply(body, b.kind)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// applyToTable corrects the offsets of width bytes at start, start+stride and so on.
func (r relocation) applyToTable(table []byte, start, width, stride int) error {
	for at := start; at+width <= len(table); at += stride {
		offset := int64(be.Uint32(table[at:]))
		if width == 8 {
			offset = int64(be.Uint64(table[at:]))
		}
		after, _ := slices.BinarySearchFunc(r, offset+1, func(m move, offset int64) int { return cmp.Compare(m.from, offset) })
		if after == 0 {
			return errors.New("the file is damaged: its index points outside its audio")
		}
		switch offset += r[after-1].to - r[after-1].from; {
		case width == 8:
			be.PutUint64(table[at:], uint64(offset))
		case offset > math.MaxUint32:
			return errors.New("this M4A file cannot grow past 4 GB; lower the rate, or write FLAC")
		default:
			be.PutUint32(table[at:], uint32(offset))
		}
	}
	return nil
}
