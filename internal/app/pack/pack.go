// Package pack takes a song from its files to a stream, or to one audio file with
// the stream inside. It is the work of both csiss-enc and csiss pack.
package pack

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// Job is one song to encode. Its fields are the flags of the same names.
type Job struct {
	Output, Mix, WriteMix string
	Depth, Format         string
	Embed, Force          bool
	Options               encoder.Options

	embedded, plain song.MixtureFile // for Embed and WriteMix
}

// check refuses a wrong call before any work is done.
func (j *Job) check() (err error) {
	switch {
	case j.Output == "":
		return cli.Usagef("name the output with -o")
	case j.Options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	case j.WriteMix != "" && filepath.Clean(j.WriteMix) == filepath.Clean(j.Output):
		return cli.Usagef("-o and --write-mix both name %s", j.Output)
	case !j.Embed && audio.HasAudioExtension(j.Output):
		return cli.Usagef("%s is named as audio: add --embed, or end its name in .csiss", j.Output)
	case j.Embed && strings.EqualFold(filepath.Ext(j.Output), ".csiss"):
		return cli.Usagef("--embed writes audio: end the output's name in .wav or .flac")
	case !j.Embed && j.WriteMix == "" && (j.Depth != "" || j.Format != ""):
		return cli.Usagef("--depth and --format are for --embed and --write-mix")
	}
	if j.Embed {
		if j.embedded, err = j.mixtureFile(j.Output, true); err != nil {
			return err
		}
	}
	if j.WriteMix != "" {
		if j.plain, err = j.mixtureFile(j.WriteMix, false); err != nil {
			return err
		}
	}
	return nil
}

func (j *Job) mixtureFile(path string, forPlayers bool) (song.MixtureFile, error) {
	format, err := cli.AudioFormat(path, j.Format, j.Depth)
	return song.MixtureFile{
		Name: path, Container: format.Container, Depth: format.Depth, Notice: cli.Notice,
		FitDepth: j.Depth == "" && (forPlayers || format.Container == audio.FLAC),
	}, err
}

// Run encodes the stems that args name: files, or one folder.
func (j *Job) Run(ctx context.Context, args []string) error {
	if err := j.check(); err != nil {
		return err
	}
	files, err := findFiles(args, j.Mix)
	if err != nil {
		return err
	}
	outputs := outfile.NewSet(ctx, j.Force, files.Paths()...)
	defer outputs.Discard()
	var out, mixOut *outfile.File
	if out, err = outputs.Create(j.Output); err == nil && j.WriteMix != "" {
		mixOut, err = outputs.Create(j.WriteMix)
	}
	if err != nil {
		return err
	}
	opened, err := openSong(ctx, files, j.Options.Threads)
	if err != nil {
		return err
	}
	defer song.Close(opened)

	var result encoder.Result
	if j.Embed {
		result, err = j.encodeEmbedded(ctx, out, opened)
	} else {
		result, err = j.encode(ctx, out, opened)
	}
	if err == nil && mixOut != nil {
		err = writeMixture(ctx, mixOut, j.plain, opened)
	}
	if err == nil {
		err = outputs.Commit()
	}
	if err == nil {
		j.report(out.Name(), result)
	}
	return err
}

func (j *Job) encode(ctx context.Context, w io.Writer, opened encoder.Song) (encoder.Result, error) {
	progress := cli.NewProgress("encoding")
	defer progress.Done()
	j.Options.Progress, j.Options.Notice = progress.Set, cli.Notice
	buffered := bufio.NewWriterSize(w, 1<<16)
	result, err := encoder.Encode(ctx, buffered, opened, j.Options)
	if err != nil {
		return result, err
	}
	return result, buffered.Flush()
}

// encodeEmbedded needs the whole stream first, since it goes ahead of the audio.
func (j *Job) encodeEmbedded(ctx context.Context, w io.Writer, opened encoder.Song) (encoder.Result, error) {
	stream, err := outfile.Temporary()
	if err != nil {
		return encoder.Result{}, fmt.Errorf("--embed needs a temporary file (TMPDIR names the folder): %w", err)
	}
	defer stream.Close()
	result, err := j.encode(ctx, stream, opened)
	if err != nil {
		return result, err
	}
	j.embedded.SideInfo = io.NewSectionReader(stream, 0, result.Bytes)
	return result, writeMixture(ctx, w, j.embedded, opened)
}

func writeMixture(ctx context.Context, w io.Writer, file song.MixtureFile, opened encoder.Song) error {
	progress := cli.NewProgress("writing the mixture")
	defer progress.Done()
	file.Progress = progress.Set
	return file.Write(ctx, w, opened)
}

// report prints the result, on standard error if standard output carries data.
func (j *Job) report(name string, result encoder.Result) {
	h := result.Header
	stems := fmt.Sprintf("%d stems", h.Stems())
	if h.Stems() == 1 {
		stems = "1 stem"
	}
	if h.Stems() < len(h.Sources) {
		stems += " and the residual"
	}
	size := fmt.Sprintf("%d bytes", result.Bytes)
	if j.Embed {
		size += " embedded"
	}
	line := fmt.Sprintf("%s: %s, %.1f s, %v, %s, %.2f kbps a stem", name, stems, h.Seconds(), h.Method, size, result.Rate())
	if isStdout(j.Output) || isStdout(j.WriteMix) {
		cli.Notice(line)
	} else {
		fmt.Println(cli.Printable(line))
	}
}

// isStdout also knows standard output by its other names, such as /dev/stdout.
func isStdout(path string) bool {
	file, err := os.Stat(path)
	stdout, otherErr := os.Stdout.Stat()
	return path == "-" || err == nil && otherErr == nil && os.SameFile(file, stdout)
}
