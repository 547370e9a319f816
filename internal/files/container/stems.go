package container

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"regexp"
	"strings"
)

// Stem is an entry of a Native Instruments stem file: an MP4 file whose first
// sound track is the master, and whose others are those stems.
type Stem struct {
	Name  string `json:"name"`
	Color string `json:"color"` // such as #009E73
}

// StemNames returns the names in a stem file. For any other file it returns nil.
func StemNames(file *io.SectionReader) ([]string, error) {
	if !hasAt(bytesAt(file, 0, 8), 4, "ftyp") {
		return nil, nil
	}
	f, _ := parseMP4(file) // whoever reads the audio tells of a cut
	stems, err := f.stems()
	var names []string
	for _, stem := range stems {
		names = append(names, stem.Name)
	}
	return names, err
}

func (f *mp4File) stems() ([]Stem, error) {
	description := load(descend(f.moov, "udta", "stem"))
	if len(description) == 0 {
		return nil, nil
	}
	var parsed struct{ Stems []Stem }
	if err := json.Unmarshal(bytes.Trim(description, "\x00"), &parsed); err != nil {
		return nil, fmt.Errorf("the file is damaged: its list of stems cannot be read: %w", err)
	}
	return parsed.Stems, nil
}

// colorsName is the field that takes a stem file's colours into other formats, as Drums=#009E73/Bass=#D55E00.
const colorsName = "STEM_COLORS"

var colorEntry = regexp.MustCompile(`(?s)(.*?)=(#[[:xdigit:]]{6})(?:/|$)`)

func (f *mp4File) colorItems() []item {
	var entries []string
	stems, _ := f.stems()
	for _, stem := range stems {
		if entry := stem.Name + "=" + stem.Color; colorEntry.MatchString(entry) {
			entries = append(entries, entry)
		}
	}
	if entries == nil {
		return nil
	}
	return []item{{name: colorsName, values: []string{strings.Join(entries, "/")}}}
}

// Stems returns the names and colours, in order, of the stem file that t came from. t may be nil.
func (t *Tags) Stems() (stems []Stem) {
	if t != nil {
		for _, entry := range colorEntry.FindAllStringSubmatch(strings.Join(t.Fields[colorsName], "/"), -1) {
			stems = append(stems, Stem{entry[1], entry[2]})
		}
	}
	return stems
}
