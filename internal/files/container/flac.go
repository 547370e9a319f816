package container

import (
	"errors"
	"io"
	"slices"
)

const (
	flacMagic    = "fLaC"
	flacMaxBlock = 1<<24 - 1
	// flacPadding lets a tagger add its tags without rewriting the file.
	flacPadding = 4096
)

// The types of metadata block that we use, and the flag on a file's last one.
const (
	blockPadding     = 1
	blockApplication = 2
	blockComments    = 4
	blockCueSheet    = 5
	blockPicture     = 6
	blockLast        = 0x80
)

type flacFile struct {
	blocks   []*io.SectionReader // but for padding and those below
	stream   []*io.SectionReader
	comments comments
	pictures []item
	audio    *io.SectionReader
}

func parseFLAC(file *io.SectionReader) (f *flacFile, err error) {
	f = new(flacFile)
	at := int64(len(flacMagic))
	for last, count := false, 0; !last; count++ {
		head := bytesAt(file, at, 4)
		if len(head) < 4 || count == maxEntries {
			at = file.Size() + 1
			break
		}
		size := int64(be.Uint32(head) & flacMaxBlock)
		body := slice(file, at+4, size)
		at, last = at+4+size, head[0]&blockLast != 0
		switch kind := head[0] &^ blockLast; {
		case kind == blockApplication && startsWith(body, streamID):
			f.stream = append(f.stream, from(body, int64(len(streamID))))
		case kind == blockComments:
			f.comments, _, err = parseComments(body)
		case kind == blockPicture:
			f.pictures = append(f.pictures, parsePicture(load(body), makeBlock(kind, body)))
		case kind != blockPadding:
			f.blocks = append(f.blocks, makeBlock(kind, body))
		}
	}
	if f.audio = from(file, at); at > file.Size() {
		err = errors.New("the file is truncated or damaged: its FLAC blocks break off before the audio")
	}
	return f, err
}

func (f *flacFile) describe(m *Metadata) []item {
	m.Kind, m.Stream = FLAC, join(f.stream...)
	items := slices.Concat(f.pictures, f.comments.items)
	if slices.ContainsFunc(f.blocks, func(block *io.SectionReader) bool { return startsWith(block, string(rune(blockCueSheet))) }) {
		items = append(items, item{other: "the cue sheet"})
	}
	return items
}

func makeBlock(kind byte, body *io.SectionReader) *io.SectionReader {
	return join(literal(be.AppendUint32(nil, uint32(kind)<<24|uint32(body.Size()))), body)
}

// FLACBlocks returns all the metadata blocks that follow STREAMINFO in a new
// file with this stream and these tags, either of which may be nil.
func FLACBlocks(stream *io.SectionReader, tags *Tags) (*io.SectionReader, error) {
	if tags == nil {
		return new(flacFile).metadata(join(stream), Tags{})
	}
	return new(flacFile).metadata(join(stream), tags.forWriting(FLAC, stream))
}

func (f *flacFile) metadata(stream *io.SectionReader, tags Tags) (*io.SectionReader, error) {
	list, picture := f.comments.render(Tags{Fields: tags.Fields}, FLAC), pictureBlock(tags.Cover)
	if list.Size() > flacMaxBlock || len(picture) > flacMaxBlock {
		return nil, errors.New("FLAC holds at most 16 MB of tags, and as much of a cover; use a smaller picture")
	}
	var blocks []*io.SectionReader
	if f.comments.vendor != nil || len(tags.Fields) > 0 {
		blocks = append(blocks, makeBlock(blockComments, list))
	}
	if tags.Cover != nil {
		blocks = append(blocks, makeBlock(blockPicture, literal(picture)))
	}
	pictures, _ := merge(f.pictures, tags)
	blocks = append(blocks, pictures...)
	for _, part := range split(stream, int64(flacMaxBlock-len(streamID))) {
		blocks = append(blocks, makeBlock(blockApplication, join(text(streamID), part)))
	}
	return join(join(blocks...), makeBlock(blockPadding|blockLast, literal(make([]byte, flacPadding)))), nil
}

func (f *flacFile) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	metadata, err := f.metadata(stream, tags)
	if err != nil {
		return err
	}
	return writeAll(dst, text(flacMagic), join(f.blocks...), metadata, f.audio)
}
