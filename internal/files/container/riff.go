package container

import (
	"encoding/binary"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
)

const (
	chunkHeaderSize = 8
	// maxStreamChunk is the most of a stream in one chunk; the rest goes on in the next.
	maxStreamChunk = 1 << 30
	// timeReferenceAt is the place of the time reference in a bext chunk (EBU Tech 3285).
	timeReferenceAt = 338
)

// riffFile is a WAV or AIFF file.
type riffFile struct {
	magic  string
	chunks []chunk // but for those of the stream and the tags
	stream []*io.SectionReader
	info   []item
	id3    id3Tag
}

type chunk struct {
	id   string
	body *io.SectionReader
}

// IsChunkID tells whether four bytes can start a chunk of WAV or AIFF.
func IsChunkID(id []byte) bool {
	return !slices.ContainsFunc(id, func(b byte) bool { return b < ' ' || b > '~' })
}

// OmitsPad tells, from the four bytes after a chunk of odd size, that its writer left out the pad byte.
func OmitsPad(next []byte) bool {
	return len(next) == 4 && next[0] != ' ' && IsChunkID(next) && !hasAt(next, 1, "dat") && !hasAt(next, 1, "fmt")
}

// IsPlaceholder tells whether a size is what a program writes to a pipe, not
// knowing better: 2 or 4 GB, perhaps less a header or rounded to whole frames.
func IsPlaceholder(size int64) bool {
	const slack = 1 << 16
	return size > 1<<32-slack || size > 1<<31-slack && size < 1<<31+slack
}

func parseRIFF(file *io.SectionReader) (*riffFile, error) {
	f := &riffFile{magic: string(bytesAt(file, 0, 4))}
	var order binary.ByteOrder = le
	if f.magic == "RIFX" || f.magic == "FORM" {
		order = be
	}
	chunks, whole := parseChunks(from(file, 12), order)
	for _, c := range chunks {
		switch {
		case c.id == streamID:
			f.stream = append(f.stream, c.body)
		case strings.EqualFold(c.id, "id3 "):
			f.id3, _ = parseID3(c.body) // a cut tag keeps its whole frames
		case c.id == "LIST" && startsWith(c.body, "INFO"):
			fields, _ := parseChunks(from(c.body, 4), order)
			for _, field := range fields {
				f.addInfo(translate(field.id, infoKey, vorbisKey), field)
			}
		case f.magic == "FORM" && aiffFields[c.id] != "":
			f.addInfo(aiffFields[c.id], c)
		default:
			f.chunks = append(f.chunks, c)
		}
	}
	if !whole || f.magic != "FORM" && find(f.chunks, "data") == nil {
		return f, errors.New("the file is truncated or damaged: its chunks break off")
	}
	return f, nil
}

var aiffFields = map[string]string{"NAME": "TITLE", "AUTH": "ARTIST", "(c) ": "COPYRIGHT", "ANNO": "COMMENT"}

func (f *riffFile) addInfo(name string, field chunk) {
	value, _ := cutText(load(field.body), id3UTF8)
	it := item{name: name, values: []string{value}, raw: makeChunk(field.id, field.body)}
	if name == "" {
		it.other = field.id
	}
	f.info = append(f.info, it)
}

func find(chunks []chunk, id string) *io.SectionReader {
	if i := slices.IndexFunc(chunks, func(c chunk) bool { return c.id == id }); i >= 0 {
		return chunks[i].body
	}
	return nil
}

// parseChunks returns the chunks up to the first bytes that are none, and
// tells whether the samples are all there. Anything may follow those.
func parseChunks(s *io.SectionReader, order binary.ByteOrder) (chunks []chunk, whole bool) {
	whole = true
	for at, seenData := int64(0), false; ; {
		head := bytesAt(s, at, chunkHeaderSize)
		if len(head) < chunkHeaderSize || !IsChunkID(head[:4]) || len(chunks) == maxEntries {
			return chunks, whole
		}
		at += chunkHeaderSize
		id, size := string(head[:4]), int64(order.Uint32(head[4:]))
		if id == "data" && !seenData {
			size, seenData = dataSize(size, from(s, at), find(chunks, "ds64")), true
			whole = size <= s.Size()-at
		}
		body := slice(s, at, size)
		if body.Size() == size || !seenData || id == "data" || id == streamID {
			chunks = append(chunks, chunk{id, body})
		}
		if at += body.Size(); size%2 == 1 && !OmitsPad(bytesAt(s, at, 4)) {
			at++
		}
	}
}

// dataSize returns the true size of the samples that start rest. ds64 may be nil.
func dataSize(stated int64, rest, ds64 *io.SectionReader) int64 {
	if sizes := bytesAt(join(ds64), 0, 16); stated == math.MaxUint32 && len(sizes) == 16 {
		stated = max(int64(le.Uint64(sizes[8:])), 0)
	} else if IsPlaceholder(stated) && (stated > rest.Size() || rest.Size()-stated > 1<<20) {
		return rest.Size()
	}
	next := bytesAt(rest, 0, chunkHeaderSize)
	if stated == 0 && (len(next) < chunkHeaderSize || !IsChunkID(next[:4]) || int64(le.Uint32(next[4:])) > rest.Size()) {
		return rest.Size() // written to a pipe
	}
	return stated + max(rest.Size()-stated, 0)&^math.MaxUint32 // a size may have wrapped round at 4 GB
}

func (f *riffFile) describe(m *Metadata) []item {
	m.Kind, m.Stream = WAV, join(f.stream...)
	if f.magic != "RIFF" && !f.isLong() {
		m.Kind = Other
	}
	if time := bytesAt(join(find(f.chunks, "bext")), timeReferenceAt, 8); len(time) == 8 {
		m.TimeReference = max(int64(le.Uint64(time)), -1)
	}
	// Taggers change the ID3 tag and leave INFO as it was.
	known := gather(f.id3.items).Fields
	items := slices.Concat(f.id3.items, slices.DeleteFunc(slices.Clone(f.info), func(it item) bool { return known[it.name] != nil }))
	if m.Kind == WAV && f.id3.chapters == nil {
		items = append(items, chapterItems(f.markers(), nil)...)
	}
	return items
}

// formatField returns a number of 32 bits in a WAV file's fmt chunk, and at least 1.
func (f *riffFile) formatField(at int64) float64 {
	return float64(max(le.Uint32(append(bytesAt(join(find(f.chunks, "fmt ")), at, 4), 0, 0, 0, 0)), 1))
}

func (f *riffFile) seconds() float64 {
	const byteRateAt = 8
	return float64(find(f.chunks, "data").Size()) / f.formatField(byteRateAt)
}

func (f *riffFile) isLong() bool { return f.magic == "RF64" || f.magic == "BW64" }

func makeChunk(id string, body *io.SectionReader) *io.SectionReader {
	head := le.AppendUint32([]byte(id), uint32(min(body.Size(), math.MaxUint32)))
	return join(literal(head), body, literal(make([]byte, body.Size()%2)))
}

// WAVChunks returns the chunks that hold a stream and tags, either of which may be nil.
// seconds is the length of the audio, or 0 if that is unknown.
func WAVChunks(stream *io.SectionReader, tags *Tags, seconds float64) (*io.SectionReader, error) {
	var f riffFile
	if tags == nil {
		return f.metadata(join(stream), Tags{}, seconds)
	}
	return f.metadata(join(stream), tags.forWriting(WAV, stream), seconds)
}

// metadata returns the chunks of tags and stream. Some programs read only INFO,
// which has few fields and no cover, and others only ID3, so it writes both.
func (f *riffFile) metadata(stream *io.SectionReader, tags Tags, seconds float64) (*io.SectionReader, error) {
	var chunks []*io.SectionReader
	fields, _ := merge(f.info, tags)
	for _, name := range tags.names() {
		if id := translate(name, vorbisKey, infoKey); id != "" {
			fields = append(fields, makeChunk(id, text(strings.Join(tags.Fields[name], "; ")+"\x00")))
		}
	}
	if len(fields) > 0 {
		chunks = append(chunks, makeChunk("LIST", join(text("INFO"), join(fields...))))
	}
	id3, err := f.id3.render(tags, seconds)
	if err != nil {
		return nil, err
	} else if id3.Size() > 0 {
		chunks = append(chunks, makeChunk("id3 ", id3))
	}
	for _, part := range split(stream, maxStreamChunk) {
		chunks = append(chunks, makeChunk(streamID, part))
	}
	return join(chunks...), nil
}

func (f *riffFile) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	metadata, err := f.metadata(stream, tags, f.seconds())
	if err != nil {
		return err
	}
	parts := []*io.SectionReader{text("WAVE")}
	for _, c := range f.chunks {
		if c.id == "data" {
			parts, metadata = append(parts, metadata), nil
		}
		parts = append(parts, makeChunk(c.id, c.body))
	}
	size := join(parts...).Size()
	switch first := f.chunks[0]; {
	case f.isLong() && first.id == "ds64" && first.body.Size() >= 16:
		sizes := le.AppendUint64(le.AppendUint64(nil, uint64(size)), uint64(find(f.chunks, "data").Size()))
		parts[1], size = makeChunk(first.id, join(literal(sizes), from(first.body, 16))), math.MaxUint32
	case size > math.MaxUint32:
		return errors.New("a plain WAV file holds at most 4 GB; convert it to RF64 or FLAC first")
	}
	return writeAll(dst, literal(le.AppendUint32([]byte(f.magic), uint32(size))), join(parts...))
}
