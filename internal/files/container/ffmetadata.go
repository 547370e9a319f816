package container

import (
	"cmp"
	"fmt"
	"strings"
)

// ffmpegNames holds the fields that ffmpeg calls otherwise than Vorbis comments do.
var ffmpegNames = map[string]string{"ALBUM_ARTIST": "ALBUMARTIST", "TRACK": "TRACKNUMBER", "DISC": "DISCNUMBER", "YEAR": "DATE", "ENCODED_BY": "ENCODEDBY"}

// ParseFFMetadata reads the tags and chapters that ffmpeg prints, as its format ffmetadata,
// of a file that this package does not know. It returns nil if there are none.
func ParseFFMetadata(text string) *Tags {
	var items []item
	var chapters []Chapter
	var section string
	var ticks, perSecond float64
	for text != "" {
		var line, value string
		line, value, text = cutFFLine(text)
		name := fieldName(line)
		switch {
		case strings.HasPrefix(line, ";"):
		case line == "[CHAPTER]":
			section, chapters, perSecond = line, append(chapters, Chapter{}), 0
		case line == "[STREAM]":
			section = line
		case section == "":
			items = append(items, item{name: cmp.Or(ffmpegNames[name], name), values: []string{value}})
		case section != "[CHAPTER]":
		case name == "TITLE":
			chapters[len(chapters)-1].Title = value
		case name == "TIMEBASE":
			var over, under uint32
			if _, err := fmt.Sscanf(value, "%d/%d", &over, &under); err == nil && over > 0 {
				perSecond = float64(under) / float64(over)
			}
		case name == "START" && perSecond > 0:
			if _, err := fmt.Sscan(value, &ticks); err == nil && ticks >= 0 && ticks/perSecond < 100*3600 {
				chapters[len(chapters)-1].Start = ticks / perSecond
			}
		}
	}
	var m Metadata
	m.setTags(append(items, chapterItems(chapters, nil)...), nil)
	return m.Tags
}

// cutFFLine returns what comes before and after the = of the first line. A backslash makes the next byte plain, even a line's end.
func cutFFLine(text string) (key, value, rest string) {
	var parts [2][]byte
	part, at := 0, 0
	for ; at < len(text) && text[at] != '\n'; at++ {
		if text[at] == '=' && part == 0 {
			part = 1
			continue
		} else if text[at] == '\\' && at+1 < len(text) {
			at++
		}
		parts[part] = append(parts[part], text[at])
	}
	return string(parts[0]), guessText(parts[1]), text[min(at+1, len(text)):]
}
