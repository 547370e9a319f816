// Package decode is the work of csiss-dec: songs in, files of stems or remixes out.
package decode

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// Request is a call that has passed every check that needs no file.
type Request struct {
	Inputs []string
	Mix    string // only with one input
	// Output is the folder of one song's stems, or the file of its remix. For
	// several songs it is the folder of those, each named after its song.
	Output  string
	Remix   string // empty for stems
	Force   bool
	Format  audio.Format
	Options decoder.Options
}

// Run decodes each song. One that fails writes nothing, and does not stop the others.
func (r Request) Run(ctx context.Context) error {
	if len(r.Inputs) == 1 {
		return r.decode(ctx, r.Inputs[0], r.Output)
	}
	var names []string
	for _, file := range song.Stems(r.Inputs) {
		names = append(names, file.Name)
	}
	remixes, folders, failed := song.OutputPaths(r.Output, names, r.Format.Container), song.FileNames(names), 0
	for i, input := range r.Inputs {
		output := remixes[i]
		if r.Remix == "" {
			output = filepath.Join(r.Output, folders[i])
		}
		if err := r.decode(ctx, input, output); ctx.Err() != nil {
			return ctx.Err()
		} else if err != nil {
			cli.Report(err)
			failed++
		}
	}
	if failed > 0 {
		return fmt.Errorf("%d of the %d songs failed", failed, len(r.Inputs))
	}
	return nil
}

func (r Request) decode(ctx context.Context, input, output string) error {
	stream, err := decoder.Open(ctx, input)
	if err != nil {
		return err
	}
	defer stream.Close()
	if err := r.check(input, stream); err != nil {
		return err
	}
	set := outfile.NewSet(ctx, r.Force, append([]string{r.Mix}, r.Inputs...)...)
	defer set.Discard()
	progress := cli.NewProgress("decoding")
	defer progress.Done()
	r.Options.Progress, r.Options.Notice = progress.Set, cli.Notice
	if r.Remix == "" {
		err = r.writeStems(ctx, stream, set, output)
	} else {
		err = r.writeRemix(ctx, input, stream, set, output)
	}
	if wrong, ok := errors.AsType[*decoder.MixtureError](err); ok && wrong.Partial {
		return fmt.Errorf("%w\n--salvage decodes it all the same", err)
	} else if err != nil {
		return cmp.Or(refusal(stream, r.Options), err) // a long song's damage may have been found only now
	}
	return set.Commit()
}

// check refuses what can be seen without the mixture, and points to --salvage if that would help.
func (r Request) check(input string, stream *decoder.Stream) error {
	if r.Mix == "" && !stream.Embedded() {
		return cli.Usagef("%s holds no audio: name the song's mixture with --mix", input)
	}
	if whole := stream.Song(); whole.FramesIn(r.Options.Range) == 0 {
		return cli.Usagef("%s: no samples lie in the range of --from and --to: the song lasts %.2f s", input, float64(whole.Frames)/float64(whole.SampleRate))
	}
	if err := refusal(stream, r.Options); err != nil {
		return err
	}
	if r.Options.Algorithm != nil && stream.Method() != bitstream.CS {
		cli.Notice(fmt.Sprintf("warning: --decoder is for cs streams, and has no effect on %s, of the method %v", input, stream.Method()))
	}
	return nil
}

// refusal returns the error, if any, with which the stream's damage would end a decode.
func refusal(stream *decoder.Stream, options decoder.Options) error {
	err := stream.Check(options)
	if options.Salvage = true; err != nil && stream.Check(options) == nil {
		return fmt.Errorf("%w\n--salvage decodes the rest, and fills what is lost from the mixture where it can", err)
	}
	return err
}

// openMixture returns the file of --mix, or else the embedded audio. Call done when the decode is.
func (r Request) openMixture(ctx context.Context, stream *decoder.Stream) (mixture *audio.Clip, done func(), err error) {
	if r.Mix == "" {
		return stream.EmbeddedAudio(), func() {}, nil
	}
	if info, err := os.Stat(r.Mix); err == nil && info.Mode().IsRegular() && r.Options.Range != (decoder.Range{}) {
		file, err := infile.Open(ctx, r.Mix)
		if err != nil {
			return nil, nil, err
		}
		if mixture = audio.ClipOnDemand(r.Mix, io.NewSectionReader(file, 0, info.Size())); mixture != nil {
			return mixture, func() { mixture.Close(); file.Close() }, nil
		}
		file.Close()
	}
	mixture, err = audio.OpenClip(ctx, r.Mix)
	return mixture, func() { mixture.Close() }, err
}

func (r Request) formatOf(stem decoder.Stem) audio.Format {
	format := r.Format
	format.SampleRate, format.Channels, format.Frames = stem.SampleRate, stem.Channels, stem.FramesIn(r.Options.Range)
	format.DitherPhase = int64(math.Round(r.Options.Range.From * float64(stem.SampleRate))) // so that a range has the samples of the whole
	return format
}

// tagsOf returns the song's tags for a new mix of the range. Its loudness is no longer what was measured.
func (r Request) tagsOf(mixture *audio.Clip, format audio.Format) *audio.Tags {
	from, seconds := r.Options.Range.From, float64(format.Frames)/float64(format.SampleRate)
	return (*audio.Tags)((*container.Tags)(mixture.Tags()).WithoutLoudness().Between(from, from+seconds))
}

func (r Request) writeStems(ctx context.Context, stream *decoder.Stream, set *outfile.Set, folder string) error {
	set.OwnFolder(folder, cli.Notice)
	var names []string
	var formats []audio.Format
	for _, stem := range stream.Stems() {
		names, formats = append(names, stem.Name), append(formats, r.formatOf(stem))
	}
	files, err := song.NewOutput(set, song.OutputPaths(folder, names, r.Format.Container), formats)
	if err != nil {
		return err
	}
	defer files.Discard()
	mixture, done, err := r.openMixture(ctx, stream)
	if err != nil {
		return err
	}
	defer done()
	if err := stream.Decode(ctx, mixture, files.Write, r.Options); err != nil {
		return err
	}
	return files.Close(ctx, cli.Notice)
}

func (r Request) writeRemix(ctx context.Context, input string, stream *decoder.Stream, set *outfile.Set, path string) error {
	gains, err := parseGains(r.Remix, stream.Stems())
	if err != nil {
		return cli.Usagef("--remix, for %s: %w", input, err)
	}
	warnOfResidual(stream.Stems(), gains)
	if err := set.Check(path); err != nil {
		return err
	}
	mixture, done, err := r.openMixture(ctx, stream)
	if err != nil {
		return err
	}
	defer done()
	format := r.formatOf(stream.Song())
	format.Tags = r.tagsOf(mixture, format)
	song.TellOfDroppedTags(path, format, cli.Notice)
	file, err := song.NewOutput(set, []string{path}, []audio.Format{format})
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := stream.Remix(ctx, mixture, gains, func(samples [][]float32) error { return file.Write(0, samples) }, r.Options); err != nil {
		return err
	}
	return file.Close(ctx, cli.Notice)
}
