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

// StemCount is how many stems the players of such files expect.
const StemCount = 4

const (
	// stemMark is an item among the tags, by which Traktor's library knows a stem file.
	stemMark = "TAUT"
	// noMastering sets the compressor and limiter through which Traktor plays the stems' sum. Ours already sum to the master.
	noMastering = `{"compressor":{"enabled":false,"ratio":3,"output_gain":0.5,"release":0.3,"attack":0.003,"input_gain":0.5,"threshold":0,"hp_cutoff":300,"dry_wet":50},` +
		`"limiter":{"enabled":false,"release":0.05,"threshold":0,"ceiling":-0.35}}`
)

// WriteStemFile joins M4A files of one format and length, the master and then each stem, into a stem file. tags may be nil.
func WriteStemFile(dst io.Writer, files [1 + StemCount]*io.SectionReader, stems [StemCount]Stem, tags *Tags) error {
	var tracks []soundTrack
	for i, file := range files {
		track, err := firstSound(file)
		if err != nil {
			return err
		}
		name := "Master"
		if i > 0 {
			name = stems[i-1].Name
		}
		// stempeg and ffprobe show the handler's name as the track's title.
		track.body = replace(track.body, join(words(0, 0), text("soun"), words(0, 0, 0), text(name+"\x00")), "mdia", "hdlr")
		tracks = append(tracks, track)
	}
	description, err := json.Marshal(map[string]any{"version": 1, "stems": stems, "mastering_dsp": json.RawMessage(noMastering)})
	if err != nil {
		return err
	}
	// A track of chapter titles would be a sixth, so there is only Nero's list.
	chapters, rest := tags.WithoutStems().forWriting(M4A, nil).cutChapters()
	mark := item{raw: makeBox(stemMark, makeMP4Data(dataUTF8, []byte("STEM")))}
	file, err := assemble(tracks, join(makeBox("stem", literal(description)), neroBox(chapters), makeMP4Meta([]item{mark}, Tags{})))
	if err != nil {
		return err
	}
	f, err := parseMP4(file)
	if err != nil {
		return err
	}
	return f.write(dst, join(), rest)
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

// WithoutStems returns t, which may be nil, without what [Tags.Stems] reads.
func (t *Tags) WithoutStems() *Tags {
	if t == nil {
		return nil
	}
	without := t.Over(nil)
	delete(without.Fields, colorsName)
	return without
}
