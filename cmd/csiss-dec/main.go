// Command csiss-dec turns a stream and a mixture back into stems, or into a remix.
package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
	"github.com/spf13/cobra"
)

func main() {
	var f flags
	root := &cobra.Command{
		Use:   "csiss-dec [--mix FILE] [--remix GAINS] -o OUT IN",
		Short: "Turn a stream and its mixture back into stems",
		Long: `Turn a stream and its mixture back into stems, or into a remix of them.

IN is a .csiss file, or a WAV or FLAC file made with 'csiss-enc --embed', which
needs no --mix. The mixture may be a copy of the one that was encoded: MP3, AAC or
Opus, late, at another level or sample rate. "-" is standard input or output.`,
		Example: `  csiss-dec --mix song.mp3 -o stems song.csiss
  csiss-dec --remix vocals=mute,drums=+3 -o karaoke.wav song.flac
  csiss-dec --remix bass=solo --from 60 --to 90 -o - song.flac | ffplay -`,
		RunE: func(c *cobra.Command, args []string) error {
			if f.list {
				return listDecoders()
			}
			request, err := f.request(args, c.Flags().Changed)
			if err != nil {
				return err
			}
			return request.run(c.Context())
		},
	}
	f.register(root)
	cli.Main(root)
}

func listDecoders() error {
	var list strings.Builder
	for i, algorithm := range decoder.Algorithms() {
		fmt.Fprintf(&list, "%-8s %s", algorithm.Name(), algorithm.Description())
		if i == 0 {
			list.WriteString(" (default)")
		}
		list.WriteString("\n")
	}
	_, err := os.Stdout.WriteString(list.String())
	return err
}

// request is a call that has passed every check that needs no file.
type request struct {
	input, mix, output string
	remix              string // empty for stems
	force              bool
	format             audio.Format
	options            decoder.Options
}

func (r request) run(ctx context.Context) error {
	if r.options.Threads > 0 {
		runtime.GOMAXPROCS(min(r.options.Threads, runtime.GOMAXPROCS(0)))
	}
	// The heap is a few large arrays without pointers, so collecting often costs
	// next to nothing and keeps the peak near what is in use.
	debug.SetGCPercent(25)

	stream, err := decoder.Open(ctx, r.input)
	if err != nil {
		return err
	}
	defer stream.Close()
	if r.mix == "" && !stream.Embedded() {
		return cli.Usagef("%s holds no audio: name the song's mixture with --mix", r.input)
	}
	if song := stream.Song(); song.FramesIn(r.options.Range) == 0 {
		return cli.Usagef("no samples lie in the range of --from and --to: the song lasts %.2f s", float64(song.Frames)/float64(song.SampleRate))
	}
	if err := r.check(stream); err != nil {
		return err
	}
	if r.options.Algorithm != nil && stream.Method() != bitstream.CS {
		cli.Notice(fmt.Sprintf("warning: --decoder is for cs streams, and has no effect on this one of the method %v", stream.Method()))
	}
	set := outfile.NewSet(ctx, r.force, r.input, r.mix)
	defer set.Discard()
	if err := r.decode(ctx, stream, set); err != nil {
		if wrong, ok := errors.AsType[*decoder.MixtureError](err); ok && wrong.Partial {
			return fmt.Errorf("%w\n--salvage decodes it all the same", err)
		}
		return err
	}
	return set.Commit()
}

// check refuses a damaged stream, and points to --salvage if that would help.
func (r request) check(stream *decoder.Stream) error {
	err := stream.Check(r.options)
	if r.options.Salvage = true; err != nil && stream.Check(r.options) == nil {
		return fmt.Errorf("%w\n--salvage decodes the rest, and fills what is lost from the mixture where it can", err)
	}
	return err
}

func (r request) decode(ctx context.Context, stream *decoder.Stream, set *outfile.Set) error {
	outputs := stream.Stems()
	var names []string
	for _, stem := range outputs {
		names = append(names, stem.Name)
	}
	paths := song.OutputPaths(r.output, names, r.format.Container)
	var gains []float64
	var err error
	if r.remix != "" {
		if gains, err = parseRemix(r.remix, outputs); err != nil {
			return cli.Usagef("--remix: %w", err)
		}
		warnOfResidual(outputs, gains)
		outputs, paths = []decoder.Stem{stream.Song()}, []string{r.output}
	}
	var formats []audio.Format
	for _, stem := range outputs {
		format := r.format
		format.SampleRate, format.Channels, format.Frames = stem.SampleRate, stem.Channels, stem.FramesIn(r.options.Range)
		formats = append(formats, format)
	}
	files, err := song.NewOutput(set, paths, formats)
	if err != nil {
		return err
	}
	var mixture *audio.Clip
	if r.mix != "" {
		if mixture, err = audio.OpenClip(ctx, r.mix); err != nil {
			return err
		}
		defer mixture.Close()
	}

	progress := cli.NewProgress("decoding")
	defer progress.Done()
	r.options.Progress, r.options.Notice = progress.Set, cli.Notice
	if gains != nil {
		err = stream.Remix(ctx, mixture, gains, func(samples [][]float32) error { return files.Write(0, samples) }, r.options)
	} else {
		err = stream.Decode(ctx, mixture, files.Write, r.options)
	}
	if err != nil {
		return err
	}
	return files.Close(cli.Notice)
}
