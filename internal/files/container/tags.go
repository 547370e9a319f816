package container

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"
)

// Tags is what a file says of its song.
type Tags struct {
	// Fields holds text by the upper-case names of Vorbis comments: TITLE, ARTIST, ALBUM and so on.
	Fields map[string][]string
	Cover  []byte // an image file; see ImageType
	// Others names the file's entries that are neither text nor the cover. Only a copy of the file keeps them.
	Others []string
}

const (
	// markerName is a plain tag beside every stream. It outlives the stream in
	// programs that copy only the tags they understand, and so shows the loss.
	markerName  = "CSISS"
	markerValue = "stems"

	// ChannelMaskName is the field in which a FLAC file names its speakers.
	ChannelMaskName = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"
)

// technicalNames describe one encoding of a song, and would be false of another.
var technicalNames = []string{
	markerName, ChannelMaskName, "ENCODER", "ENCODER_OPTIONS", gaplessName, "ITUNNORM",
	"MAJOR_BRAND", "MINOR_VERSION", "COMPATIBLE_BRANDS", "HANDLER_NAME", "VENDOR_ID", "TLEN", "TSIZ", "TFLT",
}

// An item is one entry of a file's tags: an ID3 frame, a Vorbis comment, an MP4 item or a chunk of INFO.
type item struct {
	id      string // of an ID3 frame
	name    string // of a field; empty if it is none
	values  []string
	other   string // what to call it, if it is neither a field nor a picture
	picture []byte
	front   bool              // the picture is the front cover
	raw     *io.SectionReader // as a copy of the file holds it; nil if it must be written anew
}

// gather returns the fields of some items, and the best of their pictures.
func gather(items []item) Tags {
	tags, front := Tags{Fields: map[string][]string{}}, false
	pictures := 0
	for _, it := range items {
		if it.other != "" && !slices.Contains(tags.Others, it.other) {
			tags.Others = append(tags.Others, it.other)
		}
		if len(it.picture) > 0 {
			pictures++
		}
		for _, value := range it.values {
			if it.name != "" && value != "" {
				tags.Fields[it.name] = append(tags.Fields[it.name], value)
			}
		}
		if ImageType(it.picture) != "" && (tags.Cover == nil || it.front && !front) {
			tags.Cover, front = it.picture, it.front
		}
	}
	if pictures > 1 || pictures == 1 && tags.Cover == nil {
		tags.Others = append(tags.Others, "pictures besides the cover")
	}
	return tags
}

// Dropped names what a new file of some kind cannot be given of t, which may be nil.
func (t *Tags) Dropped(kind Kind) []string {
	if t == nil {
		return nil
	}
	names := slices.Clone(t.Others)
	if t.Cover != nil && CheckCover(kind, t.Cover) != nil {
		names = append(names, "the cover")
	}
	if kind != FLAC && kind != Opus && len(t.Chapters()) > maxChapters {
		names = append(names, fmt.Sprintf("the chapters after the first %d", maxChapters))
	}
	if kind == Opus {
		held := t.withR128().Fields
		for _, name := range t.names() {
			if held[name] == nil && held[r128Names[name]] == nil {
				names = append(names, name)
			}
		}
	}
	return names
}

// over returns t, with whatever it lacks taken from under.
func (t Tags) over(under Tags) Tags {
	fields := map[string][]string{}
	maps.Copy(fields, under.Fields)
	maps.Copy(fields, t.Fields)
	if t.Cover == nil {
		t.Cover = under.Cover
	}
	return Tags{fields, t.Cover, slices.Concat(t.Others, under.Others)}
}

// Over returns t, with whatever it lacks taken from under. Either may be nil.
func (t *Tags) Over(under *Tags) *Tags {
	return new(cmp.Or(t, new(Tags)).over(*cmp.Or(under, new(Tags))))
}

// With returns a copy of t, which may be nil, with one field set.
func (t *Tags) With(name, value string) *Tags {
	return (&Tags{Fields: map[string][]string{name: {value}}}).Over(t)
}

// setTags completes m from a file's own tags, and those of an ID3 tag before it.
func (m *Metadata) setTags(own, prefix []item) {
	tags := gather(own).over(gather(prefix))
	if m.Stream != nil && m.Stream.Size() == 0 {
		m.Stream = nil
	}
	m.StreamLost = m.Stream == nil && tags.Fields[markerName] != nil
	if values := tags.Fields[ChannelMaskName]; m.Kind == FLAC && values != nil {
		if mask, err := strconv.ParseUint(values[0], 0, 32); err == nil {
			m.ChannelMask = new(uint32(mask))
		}
	}
	m.Gapless = parseGapless(tags.Fields[gaplessName])
	for _, name := range technicalNames {
		delete(tags.Fields, name)
	}
	if len(tags.Fields) > 0 || tags.Cover != nil || tags.Others != nil {
		m.Tags = &tags
	}
}

// forWriting returns t, which may be nil, with text that every format can
// hold, and with the marker if there is a stream.
func (t *Tags) forWriting(kind Kind, stream *io.SectionReader) Tags {
	clean := Tags{Fields: map[string][]string{}}
	if t != nil {
		for _, name := range t.names() {
			key := fieldName(name)
			for _, value := range t.Fields[name] {
				if value = strings.ReplaceAll(strings.ToValidUTF8(value, "\uFFFD"), "\x00", ""); key != "" && value != "" {
					clean.Fields[key] = append(clean.Fields[key], value)
				}
			}
		}
		if CheckCover(kind, t.Cover) == nil {
			clean.Cover = t.Cover
		}
	}
	delete(clean.Fields, markerName)
	if stream != nil && stream.Size() > 0 {
		clean.Fields[markerName] = []string{markerValue}
	}
	return clean
}

func (t Tags) names() []string { return slices.Sorted(maps.Keys(t.Fields)) }

// merge returns the items that a copy keeps as they are, and the tags that it must write.
func merge(items []item, tags Tags) (kept []*io.SectionReader, fresh Tags) {
	var rewritten []item
	newChapters := len(tags.Chapters()) > 0
	for _, it := range items {
		switch {
		case it.name == markerName || tags.Fields[it.name] != nil || it.front && tags.Cover != nil:
		case newChapters && isChapterField(it.name):
		case it.raw == nil:
			rewritten = append(rewritten, it)
		default:
			kept = append(kept, it.raw)
		}
	}
	return kept, tags.over(gather(rewritten))
}

// fieldName returns a name in the characters of a Vorbis comment's.
func fieldName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r < ' ' || r > '}' || r == '=' {
			return '_'
		}
		return r
	}, strings.ToUpper(name))
	if name == "DESCRIPTION" { // as ffmpeg calls a comment
		return "COMMENT"
	}
	return name
}

// guessText reads text of no stated encoding: UTF-8 if it can be, and else Latin-1.
func guessText(data []byte) string {
	if utf8.Valid(data) {
		return string(data)
	}
	return latin1(data)
}

func latin1(data []byte) string {
	runes := make([]rune, len(data))
	for i, b := range data {
		runes[i] = rune(b)
	}
	return string(runes)
}
