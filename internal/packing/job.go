// Package packing takes a song from its files to a stream, or to one audio file with the
// stream inside. It is the work of csiss pack and csiss-enc, and package pack is its public
// face. It prints nothing. run.go lists its stages, each of which has a file.
package packing

import (
	"io"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

// Job is one song to encode. Running it does not change it.
type Job struct {
	// Inputs are the paths of the song's files, or that of their folder.
	Inputs []string
	song.Reading
	// Song, if set, is encoded in place of any files. Its mixture is a master.
	Song *encoder.Song

	// Output is the path of the file to write, unless Writer is set to take it.
	Output string
	Writer io.Writer
	// Embed is the audio file that carries the stream. If it is nil, the output is the bare stream.
	Embed *song.MixtureFile
	// Tags, if set, go into Embed in place of the mixture's own of the same names.
	Tags *audio.Tags
	// WriteMix, if set, is one more output: the mixture alone, at the path that is its Name.
	WriteMix *song.MixtureFile
	// WriteStems, if set, is a folder for the stems as they are heard in the master, before any coding.
	WriteStems string
	Force      bool

	// Quality, if it is not 0, takes the place of the rate in a job from [ForListeners]. It is the solo score that
	// every stem should reach. Unless Embed has a bit rate, that is raised as far as the score needs.
	Quality float64
	// Options are the encoder's, but for Progress and Notice, which the job has for all stages.
	Options encoder.Options

	// Progress, if set, is told what is being done, and the share of that which is done. It may be called concurrently.
	Progress func(work string, done float64)
	// Notice, if set, is told each of the report's notices as it arises.
	Notice func(message string)

	forListeners bool
}

// ForListeners returns the job of csiss pack: the stems are coded for the ear, and any mixture is a master.
func ForListeners() Job {
	return Job{Options: encoder.Options{Method: classic.Coded{Tune: classic.TuneEar}}, forListeners: true}
}

// SongFile returns what [Job.Embed] is unless a depth is asked for. kbps is for the lossy formats, and may be 0.
func SongFile(name string, container audio.Container, kbps float64) *song.MixtureFile {
	return &song.MixtureFile{Name: name, Format: audio.Format{Container: container, BitRate: kbps}, FitDepth: !container.Lossy()}
}
