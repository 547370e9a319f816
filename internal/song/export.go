package song

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
)

// Export is a song's files as a workstation exports them: perhaps in subfolders, split
// into left and right, cut to their first notes, and beside mixes of themselves.
// Set the fields, and call List, Open and Close.
type Export struct {
	Mixture string // the path of a file that the user names as the mixture or the master
	Literal bool   // guess nothing: each file is a stem, as [List] has it
	// ListedMixIsStem exempts from guessing a file named mix that is listed, and not found in a folder.
	ListedMixIsStem bool
	Notice          func(message string)

	tracks   []*track
	isFolder bool
	opened   []*audio.Clip
}

// track is a file, or a pair of them, or one audio stream of a file.
type track struct {
	name   string
	path   string
	folder string // below the export's, or empty
	stream int    // which of the file's audio streams
	role   role
	clip   *audio.Clip
	source *audio.Clip // whose tags and time reference count
}

type role int

const (
	unknown      role = iota // a stem, unless its content says otherwise
	namedMixture             // by its file's name
	givenMixture             // by the user
	givenMaster              // by the file's format
)

// Opened is a song that is ready to encode, unless it must first be fitted to its master.
type Opened struct {
	encoder.Song
	// IsMaster says that the mixture was found by its content or its format, and
	// so need not be the sum of the stems.
	IsMaster bool
	// MixturePath is a file whose whole audio is the mixture, if there is one.
	MixturePath string
	Tags        *audio.Tags // of the mixture; may be nil
}

// Paths returns the files that Open will read.
func (e *Export) Paths() []string {
	var paths []string
	for _, t := range e.tracks {
		if t.stream == 0 {
			paths = append(paths, t.path)
		}
	}
	return paths
}

// Open reads the files and works out what each is. progress is told, from any goroutine, the share of them that are open.
func (e *Export) Open(ctx context.Context, threads int, progress func(done float64)) (Opened, error) {
	var err error
	e.opened, err = openAll(ctx, len(e.tracks), threads, progress, func(i int) (*audio.Clip, error) { return e.tracks[i].open(ctx) })
	if err != nil {
		return Opened{}, err
	}
	for i, t := range e.tracks {
		t.clip, t.source = e.opened[i], e.opened[i]
	}
	mixture := e.declaredMixture()
	if !e.Literal {
		e.pairSides()
		e.dropCopies()
		if mixture, err = e.sortOut(ctx); err != nil {
			return Opened{}, err
		}
	}
	stems := e.stems()
	if err := checkCount(len(stems)); err != nil {
		return Opened{}, err
	}
	song := Opened{Song: encoder.Song{Stems: e.name(stems)}}
	if mixture != nil {
		song.Mixture, song.Tags = mixture.clip, mixture.source.Tags()
		song.IsMaster = mixture.role == unknown || mixture.role == givenMaster
		if mixture.clip == mixture.source && mixture.path != "-" {
			song.MixturePath = mixture.path
		}
	}
	e.remarkOn(stems)
	return song, nil
}

// Close closes all that Open opened.
func (e *Export) Close() { closeAll(e.opened) }

func (t *track) open(ctx context.Context) (*audio.Clip, error) {
	if t.stream == 0 {
		return audio.OpenClip(ctx, t.path)
	}
	reader, err := audio.OpenTrack(ctx, t.path, t.stream)
	if err != nil {
		return nil, err
	}
	reader.Name = fmt.Sprintf("%s (%s)", t.path, t.name)
	return reader.Clip()
}

func (e *Export) stems() []*track {
	return slices.DeleteFunc(slices.Clone(e.tracks), func(t *track) bool { return t.role != unknown })
}

// uncertain returns the stems that may yet turn out to be bounces.
func (e *Export) uncertain() []*track {
	return slices.DeleteFunc(e.stems(), func(t *track) bool { return e.ListedMixIsStem && !e.isFolder && IsMixture(t.path) })
}

// declaredMixture returns the mixture that takes no guessing, or nil.
func (e *Export) declaredMixture() *track {
	for _, role := range []role{givenMixture, givenMaster, namedMixture} {
		if i := slices.IndexFunc(e.tracks, func(t *track) bool { return t.role == role }); i >= 0 {
			return e.tracks[i]
		}
	}
	return nil
}

func (e *Export) drop(t *track) {
	e.tracks = slices.DeleteFunc(e.tracks, func(other *track) bool { return other == t })
}

// name gives each stem a name of its own: that of its file, after its subfolder's if need be.
func (e *Export) name(tracks []*track) []encoder.Stem {
	names := make([]string, len(tracks))
	for i, t := range tracks {
		names[i] = t.name
		if t.folder != "" && slices.ContainsFunc(tracks, func(other *track) bool { return other.folder != t.folder && Key(other.name) == Key(t.name) }) {
			names[i] = strings.ToValidUTF8(filepath.Base(t.folder), "_") + " " + t.name
		}
	}
	stems := make([]encoder.Stem, len(tracks))
	for i, name := range distinct(names) {
		stems[i] = encoder.Stem{Name: name, Clip: tracks[i].clip}
		if name != tracks[i].name {
			e.Notice(fmt.Sprintf("%s: the stem is named %q, since its own name is taken or unusable", tracks[i].path, name))
		}
	}
	return stems
}

func (e *Export) remarkOn(stems []*track) {
	for _, t := range stems {
		switch {
		case t.source.SideInfo() != nil && t.stream == 0:
			e.Notice(t.clip.Name + ": taken as a stem, though it looks like a whole song that --embed wrote")
		case IsMixture(t.path):
			e.Notice(t.path + ": taken as a stem; if it is the mixture, pass it with --mix")
		case len(stems) == 1 && t.clip.Channels > 2:
			e.Notice(fmt.Sprintf("%s: its %d channels are taken as one stem; if they are several, export each to a file of its own", t.clip.Name, t.clip.Channels))
		}
	}
}

func checkCount(stems int) error {
	if stems > bitstream.MaxStems {
		return fmt.Errorf("%d stems: a stream holds at most %d; merge some of them", stems, bitstream.MaxStems)
	}
	return nil
}
