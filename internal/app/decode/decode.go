// Package decode is the work of csiss-dec: songs in, and files of their stems, a remix, a stem file or an array out.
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
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/group"
)

// Form is what is written of each song.
type Form int

// The forms. All but Stems are one file.
const (
	Stems    Form = iota // a folder with a file for each stem
	Remix                // a new mix of them
	StemFile             // Native Instruments' file for DJs
	Array                // NumPy's .npy
)

// Request is a call that has passed every check that needs no file.
type Request struct {
	Inputs []string
	Mix    string // only with one input
	// Output is the folder or the file of one song. For several songs it is the folder of those, each named after its song.
	Output  string
	Form    Form
	Gains   string // of a Remix
	Groups  []group.Rule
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
	ending := map[Form]string{Remix: "." + strings.ToLower(string(r.Format.Container)), StemFile: ".stem.mp4", Array: ".npy"}[r.Form]
	failed := 0
	for i, name := range song.FileNames(names) {
		if err := r.decode(ctx, r.Inputs[i], filepath.Join(r.Output, name+ending)); ctx.Err() != nil {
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

// job is the decode of one song.
type job struct {
	Request
	input, output string
	stream        *decoder.Stream
	groups        []group.Group // of its stems
	set           *outfile.Set
	closers       []io.Closer
}

func (r Request) decode(ctx context.Context, input, output string) error {
	stream, err := decoder.Open(ctx, input)
	if err != nil {
		return err
	}
	defer stream.Close()
	j := &job{Request: r, input: input, output: output, stream: stream}
	defer j.close()
	if err := j.check(); err != nil {
		return err
	}
	j.set = outfile.NewSet(ctx, r.Force, append([]string{r.Mix}, r.Inputs...)...)
	defer j.set.Discard()
	progress := cli.NewProgress("decoding")
	defer progress.Done()
	j.Options.Progress, j.Options.Notice = progress.Set, cli.Notice
	err = map[Form]func(context.Context) error{Stems: j.writeStems, Remix: j.writeRemix, StemFile: j.writeStemFile, Array: j.writeArray}[r.Form](ctx)
	if wrong, ok := errors.AsType[*decoder.MixtureError](err); ok && wrong.Partial {
		return fmt.Errorf("%w\n--salvage decodes it all the same", err)
	} else if err != nil {
		return cmp.Or(ctx.Err(), j.refusal(), err) // a long song's damage may have been found only now
	}
	return j.set.Commit()
}

func (j *job) close() {
	for _, closer := range j.closers {
		closer.Close()
	}
}

// check refuses what can be seen without the mixture.
func (j *job) check() (err error) {
	if j.Mix == "" && !j.stream.Embedded() {
		return cli.Usagef("%s holds no audio: name the song's mixture with --mix", j.input)
	}
	if whole := j.stream.Song(); whole.FramesIn(j.Options.Range) == 0 {
		return cli.Usagef("%s: no samples lie in the range of --from and --to: the song lasts %.2f s", j.input, float64(whole.Frames)/float64(whole.SampleRate))
	}
	if err := j.refusal(); err != nil {
		return err
	}
	if j.Options.Algorithm != nil && j.stream.Method() != bitstream.CS {
		cli.Notice(fmt.Sprintf("warning: --decoder is for cs streams, and has no effect on %s, of the method %v", j.input, j.stream.Method()))
	}
	return j.joinGroups()
}

// refusal returns the error, if any, with which the stream's damage would end the decode. It points to --salvage if that would help.
func (j *job) refusal() error {
	options := j.Options
	err := j.stream.Check(options)
	if options.Salvage = true; err != nil && j.stream.Check(options) == nil {
		return fmt.Errorf("%w\n--salvage decodes the rest, and fills what is lost from the mixture where it can", err)
	}
	return err
}

// openMixture returns the file of --mix, or else the embedded audio. The job closes it.
func (j *job) openMixture(ctx context.Context) (*audio.Clip, error) {
	if j.Mix == "" {
		return j.stream.EmbeddedAudio(), nil
	}
	if info, err := os.Stat(j.Mix); err == nil && info.Mode().IsRegular() && j.Options.Range != (decoder.Range{}) {
		file, err := infile.Open(ctx, j.Mix)
		if err != nil {
			return nil, err
		}
		if mixture := audio.ClipOnDemand(j.Mix, io.NewSectionReader(file, 0, info.Size())); mixture != nil {
			j.closers = append(j.closers, mixture, file)
			return mixture, nil
		}
		file.Close()
	}
	mixture, err := audio.OpenClip(ctx, j.Mix)
	if err == nil {
		j.closers = append(j.closers, mixture)
	}
	return mixture, err
}

func (j *job) formatOf(stem decoder.Stem) audio.Format {
	format := j.Format
	format.SampleRate, format.Channels, format.Frames = stem.SampleRate, stem.Channels, stem.FramesIn(j.Options.Range)
	format.DitherPhase = int64(math.Round(j.Options.Range.From * float64(stem.SampleRate))) // so that a range has the samples of the whole
	return format
}

// tagsOf returns the song's tags, with the chapters of the range.
func (j *job) tagsOf(mixture *audio.Clip) *container.Tags {
	whole, from := j.stream.Song(), j.Options.Range.From
	return (*container.Tags)(mixture.Tags()).Between(from, from+float64(whole.FramesIn(j.Options.Range))/float64(whole.SampleRate))
}
