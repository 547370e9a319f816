package main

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
	"github.com/csiss/csiss/internal/app/method"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// call is one command line.
type call struct {
	output, mix, writeMix string
	depth, format         string
	embed, force          bool
	options               encoder.Options
	method                method.Flags
	given                 func(flag string) bool

	embedded, plain song.MixtureFile // for --embed and --write-mix
}

// check refuses a wrong call before any work is done.
func (c *call) check() (err error) {
	switch {
	case c.output == "":
		return cli.Usagef("name the output with -o")
	case c.given("rate") && !(c.options.Rate > 0 && c.options.Rate <= encoder.MaxRate):
		return cli.Usagef("--rate %g: it must be above 0 and at most %d", c.options.Rate, encoder.MaxRate)
	case c.options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	case c.given("mix") && c.mix == "" || c.given("write-mix") && c.writeMix == "":
		return cli.Usagef("--mix and --write-mix need a file's name")
	case c.writeMix != "" && filepath.Clean(c.writeMix) == filepath.Clean(c.output):
		return cli.Usagef("-o and --write-mix both name %s", c.output)
	case !c.embed && audio.HasAudioExtension(c.output):
		return cli.Usagef("%s is named as audio: add --embed, or end its name in .csiss", c.output)
	case c.embed && strings.EqualFold(filepath.Ext(c.output), ".csiss"):
		return cli.Usagef("--embed writes audio: end the output's name in .wav or .flac")
	case !c.embed && c.writeMix == "" && (c.given("depth") || c.given("format")):
		return cli.Usagef("--depth and --format are for --embed and --write-mix")
	}
	if c.embed {
		if c.embedded, err = c.mixtureFile(c.output, true); err != nil {
			return err
		}
	}
	if c.writeMix != "" {
		if c.plain, err = c.mixtureFile(c.writeMix, false); err != nil {
			return err
		}
	}
	return c.method.Apply(&c.options, c.given)
}

func (c *call) mixtureFile(path string, forPlayers bool) (song.MixtureFile, error) {
	format, err := cli.AudioFormat(path, c.format, c.depth)
	return song.MixtureFile{
		Name: path, Container: format.Container, Depth: format.Depth, Notice: cli.Notice,
		FitDepth: c.depth == "" && (forPlayers || format.Container == audio.FLAC),
	}, err
}

func (c *call) run(ctx context.Context, args []string) error {
	if err := c.check(); err != nil {
		return err
	}
	files, err := findFiles(args, c.mix)
	if err != nil {
		return err
	}
	outputs := outfile.NewSet(ctx, c.force, files.Paths()...)
	defer outputs.Discard()
	var out, mixOut *outfile.File
	if out, err = outputs.Create(c.output); err == nil && c.writeMix != "" {
		mixOut, err = outputs.Create(c.writeMix)
	}
	if err != nil {
		return err
	}
	opened, err := openSong(ctx, files, c.options.Threads)
	if err != nil {
		return err
	}
	defer song.Close(opened)

	var result encoder.Result
	if c.embed {
		result, err = c.encodeEmbedded(ctx, out, opened)
	} else {
		result, err = c.encode(ctx, out, opened)
	}
	if err == nil && mixOut != nil {
		err = writeMixture(ctx, mixOut, c.plain, opened)
	}
	if err == nil {
		err = outputs.Commit()
	}
	if err == nil {
		c.report(out.Name(), result)
	}
	return err
}

func (c *call) encode(ctx context.Context, w io.Writer, opened encoder.Song) (encoder.Result, error) {
	progress := cli.NewProgress("encoding")
	defer progress.Done()
	c.options.Progress, c.options.Notice = progress.Set, cli.Notice
	buffered := bufio.NewWriterSize(w, 1<<16)
	result, err := encoder.Encode(ctx, buffered, opened, c.options)
	if err != nil {
		return result, err
	}
	return result, buffered.Flush()
}

// encodeEmbedded needs the whole stream first, since it goes ahead of the audio.
func (c *call) encodeEmbedded(ctx context.Context, w io.Writer, opened encoder.Song) (encoder.Result, error) {
	stream, err := outfile.Temporary()
	if err != nil {
		return encoder.Result{}, fmt.Errorf("--embed needs a temporary file (TMPDIR names the folder): %w", err)
	}
	defer stream.Close()
	result, err := c.encode(ctx, stream, opened)
	if err != nil {
		return result, err
	}
	c.embedded.SideInfo = io.NewSectionReader(stream, 0, result.Bytes)
	return result, writeMixture(ctx, w, c.embedded, opened)
}

func writeMixture(ctx context.Context, w io.Writer, file song.MixtureFile, opened encoder.Song) error {
	progress := cli.NewProgress("writing the mixture")
	defer progress.Done()
	file.Progress = progress.Set
	return file.Write(ctx, w, opened)
}

// report prints the result, on standard error if standard output carries data.
func (c *call) report(name string, result encoder.Result) {
	h := result.Header
	stems := fmt.Sprintf("%d stems", h.Stems())
	if h.Stems() == 1 {
		stems = "1 stem"
	}
	if h.Stems() < len(h.Sources) {
		stems += " and the residual"
	}
	size := fmt.Sprintf("%d bytes", result.Bytes)
	if c.embed {
		size += " embedded"
	}
	line := fmt.Sprintf("%s: %s, %.1f s, %v, %s, %.2f kbps a stem", name, stems, h.Seconds(), h.Method, size, result.Rate())
	if isStdout(c.output) || isStdout(c.writeMix) {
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
