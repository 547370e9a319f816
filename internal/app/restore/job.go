// Package restore runs the commands that mend or split one recording: it opens
// the files, calls the restorers, and tells the user what they found.
package restore

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// Request is what every command here is told: one recording, and where its results go.
type Request struct {
	Input, Output string // paths; - is standard input or output
	Depth         string // as --depth gives it; empty for the default
	Folder        bool   // Output is a folder of files
	Force         bool
	Threads       int
}

// job is one run of a request. Its files appear together, or not at all.
type job struct {
	clip     *audio.Clip
	files    *outfile.Set
	progress *cli.Progress

	request Request
	format  audio.Format
	output  *song.Output // nil until create
}

// run opens the recording, has work write the outputs, and puts them in place.
// otherInputs are files besides the recording that must not be replaced.
func (r Request) run(ctx context.Context, label string, work func(*job) error, otherInputs ...string) error {
	format, err := r.format()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	j := &job{request: r, format: format, files: outfile.NewSet(ctx, r.Force, append(otherInputs, r.Input)...)}
	defer j.files.Discard()
	if r.Folder {
		j.files.OwnFolder(r.Output, cli.Notice)
	}
	if j.clip, err = audio.OpenClip(ctx, r.Input); err != nil {
		return err
	}
	defer j.clip.Close()
	if j.clip.Frames == 0 {
		return fmt.Errorf("%s holds no samples", j.clip.Name)
	}
	j.format.SampleRate, j.format.Channels, j.format.Frames = j.clip.SampleRate, j.clip.Channels, j.clip.Frames
	if err := j.format.Check(); err != nil {
		return err
	}
	j.progress = cli.NewProgress(label)
	defer j.progress.Done()
	if err = work(j); j.output != nil {
		defer j.output.Discard()
		if err == nil {
			err = j.output.Close(ctx, cli.Notice)
		}
	}
	if err != nil {
		return err
	}
	return j.files.Commit()
}

func (r Request) format() (format audio.Format, err error) {
	switch {
	case r.Output == "":
		return format, errors.New("say where to write, with -o")
	case r.Folder && r.Output == "-":
		return format, errors.New("several files cannot go to standard output: give -o a folder")
	case r.Threads < 0:
		return format, fmt.Errorf("--threads cannot be %d", r.Threads)
	case r.Folder:
		return cli.AudioFormat("", "", r.Depth)
	}
	return cli.AudioFormat(r.Output, "", r.Depth)
}

// path returns where a file of the output folder goes.
func (r Request) path(name string) string { return filepath.Join(r.Output, name) }

// noticeLeftover warns if the folder still holds the next of a numbered series, such as
// one that the user has edited: with it the files would not sum to the recording.
func (r Request) noticeLeftover(next string) {
	path := r.path(next + ".wav")
	if _, err := os.Stat(path); err == nil {
		cli.Notice(path + " and any higher numbers were there before, and are no part of this result")
	}
}

// create starts audio files in the recording's format and length: NAME.wav in
// the output folder for each name, or with no name the one output file.
func (j *job) create(names ...string) (err error) {
	paths := []string{j.request.Output}
	if j.request.Folder {
		paths = nil
		for _, name := range names {
			paths = append(paths, j.request.path(name+".wav"))
		}
	}
	j.output, err = song.NewOutput(j.files, paths, slices.Repeat([]audio.Format{j.format}, len(paths)))
	return err
}

// write appends one part to each file, in the order of their creation.
func (j *job) write(parts [][][]float32) error {
	for i, part := range parts {
		if err := j.output.Write(i, part); err != nil {
			return err
		}
	}
	return nil
}

// writeOnly appends to the one output file.
func (j *job) writeOnly(samples [][]float32) error { return j.output.Write(0, samples) }

// say prints a result, on standard error if the audio took standard output.
func (r Request) say(format string, args ...any) {
	out := os.Stdout
	if r.Output == "-" {
		out = os.Stderr
	}
	fmt.Fprintln(out, cli.Printable(fmt.Sprintf(format, args...)))
}

func counted(count int, noun string) string {
	if count == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", count, noun)
}
