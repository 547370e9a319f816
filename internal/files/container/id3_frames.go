package container

import (
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// parseFrame reads what one frame of ID3v2.3 or 2.4 says.
func parseFrame(id string, body *io.SectionReader) item {
	it := item{id: id, name: translate(id, id3Key, vorbisKey)}
	if slices.Contains(framesByID, id) || it.name == "" && id[0] == 'T' {
		it.name = id
	}
	if it.name == "" && id != "APIC" {
		return item{other: id}
	}
	data := load(body)
	if len(data) == 0 {
		return item{}
	}
	encoding := byte(id3Latin1)
	if id[0] != 'W' { // a link names none
		encoding, data = data[0], data[1:]
	}
	switch {
	case id == "APIC":
		if _, data = cutText(data, id3Latin1); len(data) == 0 { // after the media type
			return item{}
		}
		_, picture := cutText(data[1:], encoding)
		return item{picture: picture, front: isCover(uint32(data[0]))}
	case id == "TXXX":
		it.name, data = cutText(data, encoding)
		it.name = fieldName(it.name)
	case id == "COMM" || id == "USLT":
		var description string
		description, data = cutText(data[min(3, len(data)):], encoding) // after the language
		if strings.HasPrefix(description, "iTun") {                     // notes of iTunes to itself
			if it.name = fieldName(description); it.name != gaplessName {
				return item{}
			}
		}
	}
	for len(data) > 0 {
		var value string
		if value, data = cutText(data, encoding); it.name == "GENRE" {
			value = genreName(value)
		}
		it.values = append(it.values, value)
	}
	return it
}

// joinDate makes one date of version 2.3's year, day and time, unless a frame of version 2.4 gives it whole.
func (t *id3Tag) joinDate() {
	parts := map[string]*item{"TDRC": {}, "TYER": {}, "TDAT": {}, "TIME": {}}
	for i, it := range t.items {
		if parts[it.id] != nil {
			parts[it.id] = &t.items[i]
		}
	}
	take := func(id string) string {
		value := strings.Join(parts[id].values, "")
		parts[id].values = nil
		return value
	}
	date, day, time := take("TYER"), take("TDAT"), take("TIME")
	if len(date) == 4 && len(day) == 4 && day != "0000" {
		if date += "-" + day[2:] + "-" + day[:2]; len(time) == 4 {
			date += "T" + time[:2] + ":" + time[2:]
		}
	}
	if len(parts["TDRC"].values) == 0 {
		parts["TYER"].values = []string{date}
	}
}

// addChapter reads a frame of the ID3v2 chapter addendum: CHAP, or CTOC, which lists them.
func (t *id3Tag) addChapter(id string, body *io.SectionReader, version byte) item {
	const times = 16 // the start and the end in ms, and then both as offsets
	head := bytesAt(body, 0, 1024)
	if _, rest := cutText(head, id3Latin1); id == "CHAP" && len(rest) >= times {
		own := id3Tag{nested: true}
		own.parseFrames(from(body, int64(len(head)-len(rest)+times)), version, 0)
		t.chapters = append(t.chapters, Chapter{strings.Join(gather(own.items).Fields["TITLE"], " "), float64(be.Uint32(rest)) / 1000})
	}
	return item{name: chapterPrefix + "0"} // so that new chapters replace it
}

func (t *id3Tag) chapterFrames(chapters []Chapter, seconds float64) (frames []*io.SectionReader) {
	if len(chapters) == 0 {
		return nil
	}
	const topLevelAndOrdered, noOffset = 3, math.MaxUint32
	list := append([]byte("toc\x00"), topLevelAndOrdered, byte(len(chapters)))
	for i, chapter := range chapters {
		id, end := fmt.Sprintf("ch%d\x00", i), max(seconds, chapter.Start)
		if i+1 < len(chapters) {
			end = chapters[i+1].Start
		}
		list = append(list, id...)
		times := words(milliseconds(chapter.Start), milliseconds(end), noOffset, noOffset)
		frames = append(frames, t.frame("CHAP", 0, join(text(id), times, t.textFrame("TIT2", "", chapter.Title))))
	}
	return slices.Insert(frames, 0, t.frame("CTOC", 0, literal(list)))
}
