package container

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"runtime"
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
	if len(description) == 0 || runtime.GOOS == "js" { // the player has no use for it, and is the smaller without JSON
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

func isColor(text string) bool {
	return len(text) == len("#009E73") && text[0] == '#' && strings.Trim(text[1:], "0123456789ABCDEFabcdef") == ""
}

func (f *mp4File) colorItems() []item {
	var entries []string
	stems, _ := f.stems()
	for _, stem := range stems {
		if isColor(stem.Color) { // a stem's name, like a file's, can have no slash
			entries = append(entries, strings.ReplaceAll(stem.Name, "/", "_")+"="+stem.Color)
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
		for entry := range strings.SplitSeq(strings.Join(t.Fields[colorsName], "/"), "/") {
			if at := strings.LastIndex(entry, "="); at >= 0 && isColor(entry[at+1:]) {
				stems = append(stems, Stem{entry[:at], entry[at+1:]})
			}
		}
	}
	return stems
}
