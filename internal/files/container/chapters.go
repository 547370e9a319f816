package container

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"math"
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

func isDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

func isChapterField(name string) bool {
	number, found := strings.CutPrefix(strings.TrimSuffix(name, "NAME"), chapterPrefix)
	return found && isDigits(number)
}

// parseChapterTime reads hours:minutes:seconds.
func parseChapterTime(text string) (seconds float64, ok bool) {
	fields := strings.Split(strings.TrimSpace(text), ":")
	for _, field := range fields {
		value, err := strconv.ParseFloat(field, 64)
		if err != nil || !(value >= 0 && value < 100) {
			return 0, false
		}
		seconds = 60*seconds + value
	}
	return seconds, len(fields) == 3
}

func milliseconds(seconds float64) int64 { return int64(math.Round(1000 * seconds)) }

// Chapters returns the chapters of t, which may be nil, in order of time.
func (t *Tags) Chapters() []Chapter {
	if t == nil {
		return nil
	}
	chapters, _ := t.cutAllChapters()
	return chapters
}

// WithoutChapters returns the fields that are not those of [Tags.Chapters].
func (t Tags) WithoutChapters() map[string][]string {
	_, rest := t.cutAllChapters()
	return rest.Fields
}

// cutAllChapters also returns the tags without the chapters' fields.
func (t Tags) cutAllChapters() (chapters []Chapter, rest Tags) {
	rest = t.over(Tags{})
	for _, name := range t.names() {
		if !isChapterField(name) || strings.HasSuffix(name, "NAME") {
			continue
		}
		if start, ok := parseChapterTime(strings.Join(t.Fields[name], " ")); ok {
			chapters = append(chapters, Chapter{strings.Join(t.Fields[name+"NAME"], " "), start})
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

// AtSpeed returns t with the chapters where they fall when the song is played at a factor of its speed.
func (t *Tags) AtSpeed(speed float64) *Tags {
	chapters, rest := t.cutAllChapters()
	for i := range chapters {
		chapters[i].Start /= speed
	}
	maps.Copy(rest.Fields, gather(chapterItems(chapters, nil)).Fields)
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
