package song

import (
	"fmt"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/outfile"
)

// OutputPaths returns a file in the folder for each stem. Whatever the stems' names,
// no two are one file, and none lies elsewhere.
func OutputPaths(folder string, names []string, container audio.Container) []string {
	paths := FileNames(names)
	for i, name := range paths {
		paths[i] = filepath.Join(folder, name+"."+strings.ToLower(string(container)))
	}
	return paths
}

// TellOfDroppedTags names, in a notice, those of its tags that a file cannot be given.
func TellOfDroppedTags(name string, format audio.Format, notice func(message string)) {
	if dropped := format.DroppedTags(); dropped != nil {
		notice(fmt.Sprintf("%s: these tags cannot be carried into this %s file, and are left out: %s", name, format.Container, strings.Join(dropped, ", ")))
	}
}

// Output is one audio file for each stem. A file is begun by its first samples,
// so a decode that is refused has written nothing, even to a pipe.
type Output struct {
	set     *outfile.Set
	paths   []string
	formats []audio.Format
	writers []*audio.Writer
}

// NewOutput prepares to write each path in its format. It refuses at once a path that
// the set would refuse, and a format that cannot be written. Defer its Discard.
func NewOutput(set *outfile.Set, paths []string, formats []audio.Format) (*Output, error) {
	for i, path := range paths {
		if err := set.Check(path); err != nil {
			return nil, err
		}
		if err := formats[i].Check(); err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
	}
	return &Output{set: set, paths: paths, formats: formats, writers: make([]*audio.Writer, len(paths))}, nil
}

// Write takes the next frames of a stem, as the sink of a decode.
func (f *Output) Write(stem int, samples [][]float32) error {
	if err := f.begin(stem); err != nil {
		return err
	}
	return f.writers[stem].Write(samples)
}

func (f *Output) begin(stem int) error {
	if f.writers[stem] != nil {
		return nil
	}
	file, err := f.set.Create(f.paths[stem])
	if err != nil {
		return err
	}
	if f.writers[stem], err = audio.NewWriter(file, f.formats[stem]); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	return nil
}

// Discard ends the encoders of files that Close has not completed.
func (f *Output) Discard() {
	for stem, writer := range f.writers {
		if writer != nil && f.formats[stem].Container.Lossy() {
			_ = writer.Close() // the set removes the file
		}
	}
}

// Close completes the files, ready for the set's Commit, and warns of each that clipped.
func (f *Output) Close(warn func(message string)) error {
	for stem, path := range f.paths {
		if err := f.begin(stem); err != nil {
			return err
		}
		if err := f.writers[stem].Close(); err != nil {
			return err
		}
		if path == "-" {
			path = "standard output"
		}
		if clipped := f.writers[stem].Clipped(); clipped > 0 {
			warn(fmt.Sprintf("warning: %s: %d samples were above full scale and are clipped; a float WAV (--depth float) keeps them", path, clipped))
		}
	}
	return nil
}
