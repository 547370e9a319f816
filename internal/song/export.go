package song

import (
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/csiss/csiss/internal/song/naming"
)

// Reading says how to read a song's files. Its fields are the flags of the same names.
type Reading struct {
	// Mix and Master name the mixture. With Mix the stems stay as they are, and with Master they are fitted to it.
	Mix, Master string
	// Stem and Skip name files that are stems, and files or folders that are no part of the song, whatever they look like.
	Stem, Skip   []string
	NoGuess      bool // each file is a stem, as [List] has it
	Groups       []group.Rule
	GroupFolders bool
	// IsShared says that these settings are for many songs, so that a name or a pattern need not fit this one.
	IsShared bool
}

// Export is a song's files as a workstation exports them: perhaps in subfolders, split into left and
// right, cut to their first notes, and beside mixes and copies of themselves. It gives each file a
// [Role], by its name and its content together, and keeps the reason. Set the fields, and call List, Open and Close.
type Export struct {
	Reading
	// ForListeners says that the result is a song to listen to. Any mixture is then a master, and what
	// would spoil a sum, such as a click, is left out. Otherwise the user may have their own sum of the files.
	ForListeners bool
	Notice       func(message string)

	tracks []*track
	folder string // the song's, if it was named by its folder
	opened []io.Closer
}

// track is a file, or a pair of them, or one sound track of a file.
type track struct {
	name    string
	path    string
	folder  string // below the export's, or empty
	number  int    // from 1, if the file has several sound tracks
	meaning naming.Meaning

	role    Role   // empty until it is settled
	reason  string // for the role
	doubt   string // what would settle it, if the evidence does not
	isGiven bool   // the role comes from the user or the file's format, and no guess may change it
	isQuiet bool   // no notice tells of its role

	clip   *audio.Clip
	source *audio.Clip // whose tags and time reference count
	left   *track      // of which this is the right channel
	lead   int64       // frames of silence before it, by its time reference
}

// Opened is a song that is ready to encode, unless it must first be fitted to its master.
type Opened struct {
	encoder.Song
	// IsMaster says that the mixture need not be the sum of the stems, which must be fitted to it.
	IsMaster bool
	// Lead is how many seconds later than its stems the master was found to be, if HasLead.
	Lead    float64
	HasLead bool
	// MixturePath is a file whose first sound track is the mixture, if there is one.
	MixturePath string
	Tags        *audio.Tags // of the mixture; may be nil
	// Rest names what the master holds beside the stems, where that is plain: "instrumental" beside a vocal.
	Rest string
	// Groups holds, by a stem's name, that of the stem which it is to be part of. See [Join].
	Groups map[string]string
	// Stream is that of the packed song from which the stems were decoded, if they were.
	Stream *io.SectionReader
}

// Paths returns the files that Open will read.
func (e *Export) Paths() (paths []string) {
	for _, t := range e.tracks {
		if (t.isRead() || t == e.packedInput()) && !slices.Contains(paths, t.path) {
			paths = append(paths, t.path)
		}
	}
	return paths
}

// Open reads the files and works out what each is. Where the evidence does not settle that, the
// error is an [*UnsettledError]. progress is told, from any goroutine, the share of the files that are open.
func (e *Export) Open(ctx context.Context, threads int, progress func(done float64)) (song Opened, err error) {
	if packed := e.packedInput(); packed != nil {
		return e.unpack(ctx, packed, threads, progress)
	}
	if err := e.openClips(ctx, threads, progress); err != nil {
		return song, err
	}
	if !e.NoGuess {
		e.pairSides()
		e.readNames()
		e.findCopies()
		if err := e.findMixes(ctx, &song); err != nil {
			return song, err
		}
		e.findExtras()
		e.findOtherSongs()
		e.findVersions()
	}
	if err := e.conclude(); err != nil {
		return song, err
	}
	if mixture := e.master(); mixture != nil {
		song.Mixture, song.Tags = mixture.clip, mixture.source.Tags()
		song.IsMaster = e.isFittedTo(mixture)
		if mixture.clip == mixture.source && mixture.path != "-" && mixture.number <= 1 {
			song.MixturePath = mixture.path
		}
	}
	return song, e.gatherStems(&song)
}

// Close closes all that Open opened.
func (e *Export) Close() {
	for _, file := range slices.Backward(e.opened) {
		file.Close()
	}
}

func (e *Export) openClips(ctx context.Context, threads int, progress func(done float64)) error {
	read := e.where((*track).isRead)
	clips, err := openAll(ctx, len(read), threads, progress, func(i int) (*audio.Clip, error) { return read[i].open(ctx) })
	for i, clip := range clips {
		read[i].clip, read[i].source, e.opened = clip, clip, append(e.opened, clip)
	}
	return err
}

func (t *track) open(ctx context.Context) (*audio.Clip, error) {
	if t.number == 0 {
		return audio.OpenClip(ctx, t.path)
	}
	reader, err := audio.OpenTrack(ctx, t.path, t.number-1)
	if err != nil {
		return nil, err
	}
	reader.Name = t.label()
	return reader.Clip()
}

func (e *Export) where(test func(*track) bool) []*track {
	return slices.DeleteFunc(slices.Clone(e.tracks), func(t *track) bool { return !test(t) })
}

func (t *track) isRead() bool { return t.isStem() || t.role == Master }

// isStem tells whether a track is a stem, or may yet be one.
func (t *track) isStem() bool { return (t.role == "" || t.role == Stem) && t.left == nil }

func (e *Export) stems() []*track { return e.where((*track).isStem) }

// master returns the song's mixture, or nil.
func (e *Export) master() *track {
	if masters := e.where(func(t *track) bool { return t.role == Master && t.left == nil }); len(masters) > 0 {
		return masters[0]
	}
	return nil
}

// isFittedTo tells whether the stems are fitted to the track that is their mixture.
func (e *Export) isFittedTo(mixture *track) bool {
	return e.ForListeners || e.Mix == "" && !e.isNamedMixture(mixture)
}

// isNamedMixture tells whether a track is what csiss-enc takes for the mixture, and leaves the stems unfitted to.
func (e *Export) isNamedMixture(t *track) bool {
	return e.folder != "" && t.folder == "" && t.number == 0 && isMixtureName(t.name) && e.Master == ""
}

func checkCount(stems int) error {
	if stems > bitstream.MaxStems {
		return fmt.Errorf("%d stems: a stream holds at most %d; join some of them, as 'csiss pack --group' does", stems, bitstream.MaxStems)
	}
	return nil
}
