package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/spf13/cobra"
)

// jobFlags are those of a command that turns one recording into a file or a folder of files.
type jobFlags struct {
	output, depth string
	folder        bool
	force         bool
	threads       int
}

func (f *jobFlags) register(command *cobra.Command, folder bool) {
	f.folder = folder
	usage := "`FILE` to write, WAV or FLAC; - is standard output"
	if folder {
		usage = "`FOLDER` to write the WAV files in"
	}
	flags := command.Flags()
	flags.StringVarP(&f.output, "output", "o", "", usage)
	flags.StringVar(&f.depth, "depth", "", "16, 24 or float (default float; 24 for FLAC)")
	flags.BoolVar(&f.force, "force", false, "replace existing files")
	flags.IntVar(&f.threads, "threads", 0, "use at most `N` threads (default every core)")
}

// job is one run of such a command. Its files appear together, or not at all.
type job struct {
	clip     *audio.Clip
	files    *outfile.Set
	progress *cli.Progress

	flags   jobFlags
	format  audio.Format
	writers []*audio.Writer
}

// run opens the recording, has work write the outputs, and puts them in place.
// otherInputs are files besides the recording that must not be replaced.
func (f jobFlags) run(ctx context.Context, label, input string, work func(*job) error, otherInputs ...string) error {
	format, err := f.format()
	if err != nil {
		return cli.Usagef("%w", err)
	}
	j := &job{flags: f, format: format, files: outfile.NewSet(ctx, f.force, append(otherInputs, input)...)}
	defer j.files.Discard()
	if j.clip, err = audio.OpenClip(ctx, input); err != nil {
		return err
	}
	defer j.clip.Close()
	if j.clip.Frames == 0 {
		return fmt.Errorf("%s holds no samples", j.clip.Name)
	}
	j.format.SampleRate, j.format.Channels, j.format.Frames = j.clip.SampleRate, j.clip.Channels, j.clip.Frames
	j.progress = cli.NewProgress(label)
	defer j.progress.Done()
	if err := work(j); err != nil {
		return err
	}
	var clipped int64
	for _, writer := range j.writers {
		if err := writer.Close(); err != nil {
			return err
		}
		clipped += writer.Clipped()
	}
	if clipped > 0 {
		cli.Notice(fmt.Sprintf("%d samples lay beyond full scale and were clipped; a WAV file with --depth float keeps them", clipped))
	}
	return j.files.Commit()
}

func (f jobFlags) format() (format audio.Format, err error) {
	switch {
	case f.output == "":
		return format, errors.New("say where to write, with -o")
	case f.folder && f.output == "-":
		return format, errors.New("several files cannot go to standard output: give -o a folder")
	case f.threads < 0:
		return format, fmt.Errorf("--threads cannot be %d", f.threads)
	case f.folder:
		return cli.AudioFormat("", "", f.depth)
	}
	return cli.AudioFormat(f.output, "", f.depth)
}

// path returns where a file of the output folder goes.
func (f jobFlags) path(name string) string { return filepath.Join(f.output, name) }

// noticeLeftover warns if the folder holds the next of a numbered series, which
// an earlier run must have left: with it the files would not sum to the recording.
func (f jobFlags) noticeLeftover(next string) {
	path := f.path(next + ".wav")
	if _, err := os.Stat(path); err == nil {
		cli.Notice(path + " and any higher numbers are left from an earlier run, and are no part of this result")
	}
}

// create starts audio files in the recording's format and length: NAME.wav in
// the output folder for each name, or with no name the one output file.
func (j *job) create(names ...string) error {
	paths := []string{j.flags.output}
	if j.flags.folder {
		paths = nil
		for _, name := range names {
			paths = append(paths, j.flags.path(name+".wav"))
		}
	}
	for _, path := range paths {
		file, err := j.files.Create(path)
		if err != nil {
			return err
		}
		writer, err := audio.NewWriter(file, j.format)
		if err != nil {
			return fmt.Errorf("%s: %w", file.Name(), err)
		}
		j.writers = append(j.writers, writer)
	}
	return nil
}

// write appends one part to each file, in the order of their creation.
func (j *job) write(parts [][][]float32) error {
	for i, writer := range j.writers {
		if err := writer.Write(parts[i]); err != nil {
			return err
		}
	}
	return nil
}

// say prints a result, on standard error if the audio took standard output.
func (f jobFlags) say(command *cobra.Command, format string, args ...any) {
	out := command.OutOrStdout()
	if f.output == "-" {
		out = command.ErrOrStderr()
	}
	fmt.Fprintln(out, cli.Printable(fmt.Sprintf(format, args...)))
}
