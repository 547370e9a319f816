// Package pack takes a song from its files to a stream, or to one audio file with
// the stream inside. It is the work of both csiss-enc and csiss pack.
package pack

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/csiss/csiss/classic"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/master"
)

// Job is one song to encode. Most fields are the flags of the same names.
type Job struct {
	Output, WriteMix      string
	Mix, Master           string
	Depth, Format         string
	MixRate               float64
	Embed, Force, NoGuess bool
	Options               encoder.Options

	forListeners    bool
	embedded, plain song.MixtureFile // for Embed and WriteMix
}

// listenersRate is the default of [ForListeners], in kbps for each channel of a stem.
const listenersRate = 8

// ForListeners returns the job of csiss pack: a song file whose stems are coded for the ear, and
// in which any mixture is a master.
func ForListeners() *Job {
	return &Job{Embed: true, Options: encoder.Options{Method: classic.Coded{Tune: classic.TuneEar}}, forListeners: true}
}

// Run encodes the stems that args name: files, or one folder.
func (j *Job) Run(ctx context.Context, args []string) error {
	if err := j.check(args); err != nil {
		return err
	}
	export := song.Export{Mixture: cmp.Or(j.Mix, j.Master), Literal: j.NoGuess, ListedMixIsStem: !j.forListeners, Notice: cli.Notice}
	if err := export.List(ctx, args); errors.Is(err, song.ErrOnlyMixture) {
		return cli.Usagef("%w", err)
	} else if err != nil {
		return err
	}
	outputs := outfile.NewSet(ctx, j.Force, export.Paths()...)
	defer outputs.Discard()
	out, err := outputs.Create(j.Output)
	var mixOut *outfile.File
	if err == nil && j.WriteMix != "" {
		mixOut, err = outputs.Create(j.WriteMix)
	}
	if err != nil {
		return err
	}

	progress := cli.NewProgress("reading")
	opened, err := export.Open(ctx, j.Options.Threads, progress.Set)
	progress.Done()
	defer export.Close()
	if err != nil {
		return err
	}
	opened.IsMaster = opened.Mixture != nil && (opened.IsMaster || j.Master != "" || j.forListeners)
	original, err := j.prepareOutputs(ctx, opened)
	if err != nil {
		return err
	}
	if original != nil {
		defer original.Close()
	}
	if opened.IsMaster {
		heard, err := j.fit(ctx, opened.Song)
		if err != nil {
			return err
		}
		defer heard.Close()
		opened.Song = heard.Song
	}

	var result encoder.Result
	if j.Embed {
		result, err = j.encodeEmbedded(ctx, out, opened.Song, original)
	} else {
		result, err = j.encode(ctx, out, opened.Song)
	}
	if err == nil && mixOut != nil {
		err = writeMixture(ctx, mixOut, j.plain, opened.Song)
	}
	if err == nil {
		err = outputs.Commit()
	}
	if err != nil {
		return err
	}
	if hasResidual(result) && !opened.IsMaster && opened.LooksMastered() {
		cli.Notice(fmt.Sprintf("warning: %s looks like a master of the stems, so muting one will not take it out; pass that file with --master", opened.Mixture.Name))
	}
	j.report(out.Name(), result)
	return nil
}

// fit returns the stems as they are heard in the song's mixture.
func (j *Job) fit(ctx context.Context, opened encoder.Song) (*master.Heard, error) {
	progress := cli.NewProgress("fitting the stems to the master")
	defer progress.Done()
	heard, err := master.Fit(ctx, opened.Stems, opened.Mixture, master.Options{Threads: j.Options.Threads, Progress: progress.Set})
	if err != nil {
		return nil, err
	}
	for _, line := range heard.Report() {
		cli.Notice(line)
	}
	return heard, nil
}

func hasResidual(result encoder.Result) bool {
	return result.Header.Stems() < len(result.Header.Sources)
}

func (j *Job) encode(ctx context.Context, w io.Writer, opened encoder.Song) (encoder.Result, error) {
	progress := cli.NewProgress("encoding")
	defer progress.Done()
	j.Options.Progress, j.Options.Notice = progress.Set, cli.Notice
	if j.forListeners && j.Options.Rate == 0 {
		j.Options.Rate = listenersRate * float64(channels(opened))
	}
	buffered := bufio.NewWriterSize(w, 1<<16)
	result, err := encoder.Encode(ctx, buffered, opened, j.Options)
	if err != nil {
		return result, err
	}
	return result, buffered.Flush()
}

// report prints the result, on standard error if standard output carries data.
func (j *Job) report(name string, result encoder.Result) {
	h := result.Header
	stems := fmt.Sprintf("%d stems", h.Stems())
	if h.Stems() == 1 {
		stems = "1 stem"
	}
	if hasResidual(result) {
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
