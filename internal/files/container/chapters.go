package container

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Chapter is a named place in a song, such as a verse.
type Chapter struct {
	Title string  `json:"title"`
	Start float64 `json:"start"` // in seconds
}

// Whatever the format, chapters are held in fields as Vorbis comments have them:
// CHAPTER001=00:01:30.000 and CHAPTER001NAME=Chorus.
const (
	chapterPrefix = "CHAPTER"
	// maxChapters is how many the lists of ID3 and MP4 can count.
	maxChapters = 255
)

var (
	chapterField = regexp.MustCompile(`^CHAPTER\d+(NAME)?$`)
	chapterTime  = regexp.MustCompile(`^(\d{1,2}):(\d\d?):(\d\d?(?:\.\d+)?)$`)
)

func milliseconds(seconds float64) int64 { return int64(math.Round(1000 * seconds)) }

// Chapters returns the chapters of t, which may be nil, in order of time.
func (t *Tags) Chapters() []Chapter {
	if t == nil {
		return nil
	}
	chapters, _ := t.cutAllChapters()
	return chapters
}

// cutAllChapters also returns the tags without the chapters' fields.
func (t Tags) cutAllChapters() (chapters []Chapter, rest Tags) {
	rest = t.over(Tags{})
	for _, name := range t.names() {
		if !chapterField.MatchString(name) || strings.HasSuffix(name, "NAME") {
			continue
		}
		if time := chapterTime.FindStringSubmatch(strings.TrimSpace(strings.Join(t.Fields[name], " "))); time != nil {
			chapter := Chapter{Title: strings.Join(t.Fields[name+"NAME"], " ")}
			for _, field := range time[1:] {
				value, _ := strconv.ParseFloat(field, 64)
				chapter.Start = 60*chapter.Start + value
			}
			chapters = append(chapters, chapter)
			delete(rest.Fields, name)
			delete(rest.Fields, name+"NAME")
		}
	}
	slices.SortStableFunc(chapters, byStart)
	return chapters, rest
}

// cutChapters is cutAllChapters for the formats that have a limit.
func (t Tags) cutChapters() ([]Chapter, Tags) {
	chapters, rest := t.cutAllChapters()
	return chapters[:min(len(chapters), maxChapters)], rest
}

func byStart(a, b Chapter) int { return cmp.Compare(a.Start, b.Start) }

// chapterItems returns chapters as fields, each with this raw form.
func chapterItems(chapters []Chapter, raw *io.SectionReader) (items []item) {
	for i, chapter := range slices.SortedStableFunc(slices.Values(chapters), byStart) {
		name, ms := fmt.Sprintf("%s%03d", chapterPrefix, i+1), milliseconds(chapter.Start)
		time := fmt.Sprintf("%02d:%02d:%02d.%03d", ms/3600_000, ms/60_000%60, ms/1000%60, ms%1000)
		items = append(items, item{name: name, values: []string{time}, raw: raw}, item{name: name + "NAME", values: []string{chapter.Title}, raw: raw})
	}
	return items
}

// Between returns t, which may be nil, with the chapters of a stretch of the song, counted from its start.
func (t *Tags) Between(from, to float64) *Tags {
	if t == nil {
		return nil
	}
	all, rest := t.cutAllChapters()
	var kept []Chapter
	for i, chapter := range all {
		if chapter.Start < to && (i+1 == len(all) || all[i+1].Start > from) {
			kept = append(kept, Chapter{chapter.Title, max(chapter.Start-from, 0)})
		}
	}
	maps.Copy(rest.Fields, gather(chapterItems(kept, nil)).Fields)
	return &rest
}

// markers returns a WAV file's cue points, which is how a DAW exports its markers.
func (f *riffFile) markers() (chapters []Chapter) {
	labels := map[uint32]string{}
	for _, c := range f.chunks {
		if c.id != "LIST" || !startsWith(c.body, "adtl") {
			continue
		}
		notes, _ := parseChunks(from(c.body, 4), le)
		for _, note := range notes {
			if data := load(note.body); note.id == "labl" && len(data) > 4 {
				labels[le.Uint32(data)], _ = cutText(data[4:], id3UTF8)
			}
		}
	}
	const pointSize, frameAt, sampleRateAt = 24, 20, 4
	for point := range slices.Chunk(load(from(join(find(f.chunks, "cue ")), 4)), pointSize) {
		// A point with no label is a slice of a loop, or a beat.
		if len(point) == pointSize && labels[le.Uint32(point)] != "" {
			chapters = append(chapters, Chapter{labels[le.Uint32(point)], float64(le.Uint32(point[frameAt:])) / f.formatField(sampleRateAt)})
		}
	}
	return chapters
}
