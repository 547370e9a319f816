package song

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/parallel"
	"golang.org/x/sync/errgroup"
)

// OutputPaths returns a file in the folder for each stem. Whatever the stems' names,
// no two are one file, and none lies elsewhere.
func OutputPaths(folder string, names []string, kind audio.Container) []string {
	paths := FileNames(names)
	for i, name := range paths {
		paths[i] = filepath.Join(folder, name+"."+strings.ToLower(string(kind)))
	}
	return paths
}

// TellOfDroppedTags names, in a notice, those of its tags that a file cannot be given.
func TellOfDroppedTags(name string, format audio.Format, notice func(message string)) {
	if dropped := format.DroppedTags(); dropped != nil {
		notice(fmt.Sprintf("%s: these tags cannot be carried into this %s file, and are left out: %s", name, format.Container, strings.Join(dropped, ", ")))
	}
}

// TagsAfterGain returns tags, which may be nil, with their loudness corrected for audio that is multiplied by a gain.
func TagsAfterGain(tags *audio.Tags, gain float32) *audio.Tags {
	return (*audio.Tags)((*container.Tags)(tags).AfterGain(float64(gain)))
}

// Output is the audio files of one song, such as one for each stem. None ever clips: where their format cannot
// hold the peaks, all are turned down by one gain, which keeps their balance. No file is begun before its first
// samples, so a decode that is refused has written nothing, even to a pipe.
type Output struct {
	// Fits says that no sample will pass full scale, so that none has to wait for the last. Set it before writing.
	Fits bool

	set      *outfile.Set
	paths    []string
	formats  []audio.Format
	writers  []*audio.Writer
	headroom *Headroom // nil if the samples go straight to the files
	levels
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
		formats[i].DitherPhase += int64(i) << 40 // so that the stems' noises do not add up in step
	}
	return &Output{set: set, paths: paths, formats: formats, writers: make([]*audio.Writer, len(paths))}, nil
}

// Write takes the next frames of a stem, as the sink of a decode.
func (o *Output) Write(stem int, samples [][]float32) (err error) {
	o.add(samples)
	if !o.Fits && limitOf(o.formats[stem]) != audio.Float32 {
		if o.headroom == nil {
			if o.headroom, err = NewHeadroom(o.formats); err != nil {
				return err
			}
		}
		return o.headroom.Write(stem, samples)
	}
	if err := o.begin(stem); err != nil {
		return err
	}
	return o.writers[stem].Write(samples)
}

// Peak returns the size of the largest sample that was written, before any turning down.
func (o *Output) Peak() float32 { return o.peak }

func (o *Output) begin(stem int) error {
	if o.writers[stem] != nil {
		return nil
	}
	file, err := o.set.Create(o.paths[stem])
	if err != nil {
		return err
	}
	if o.writers[stem], err = audio.NewWriter(file, o.formats[stem]); err != nil {
		return fmt.Errorf("%s: %w", file.Name(), err)
	}
	return nil
}

// Discard frees the temporary files, and ends the encoders of files that Close has not completed.
func (o *Output) Discard() {
	if o.headroom != nil {
		o.headroom.Close()
	}
	for stem, writer := range o.writers {
		if writer != nil && o.formats[stem].Container.Lossy() {
			_ = writer.Close() // the set removes the file
		}
	}
}

// Close completes the files, ready for the set's Commit, and tells of any turning down.
func (o *Output) Close(ctx context.Context, notice func(message string)) error {
	if o.headroom != nil {
		return o.replay(ctx, notice)
	}
	for stem := range o.paths {
		if err := o.begin(stem); err != nil {
			return err
		}
		if err := o.writers[stem].Close(); err != nil {
			return err
		}
	}
	return nil
}

func (o *Output) replay(ctx context.Context, notice func(message string)) error {
	files := make([]*outfile.File, len(o.paths))
	for stem, path := range o.paths {
		var err error
		if files[stem], err = o.set.Create(path); err != nil {
			return err
		}
	}
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(parallel.Workers(0))
	for stem, file := range files {
		group.Go(func() error { return o.headroom.Replay(ctx, stem, file, o.formats[stem].SampleRate) })
	}
	if err := group.Wait(); err != nil {
		return err
	}
	subject := files[0].Name() + " is"
	if len(files) > 1 {
		subject = fmt.Sprintf("%s: all %d files are", filepath.Dir(o.paths[0]), len(files))
	}
	o.headroom.Tell(subject, notice)
	return nil
}
