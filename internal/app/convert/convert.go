// Package convert writes an audio file in another format, for `csiss convert`.
package convert

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// Job is the command's flags.
type Job struct {
	Output, Depth, Format string
	SampleRate            int
	BitRate               float64
	Force                 bool
}

// Run converts the input, with its stream, tags, cover and speakers.
func (job Job) Run(ctx context.Context, input string) error {
	format, err := cli.AudioFormat(job.Output, job.Format, job.Depth)
	switch {
	case err != nil:
		return err
	case job.Output == "":
		return cli.Usagef("name the output with -o")
	case job.BitRate != 0 && !format.Container.Lossy():
		return cli.Usagef("--bit-rate is for MP3, M4A and Opus, not %s", format.Container)
	case job.SampleRate < 0 || job.SampleRate > audio.MaxSampleRate:
		return cli.Usagef("--sample-rate is from 1 to %d Hz, not %d", audio.MaxSampleRate, job.SampleRate)
	}
	format.BitRate = job.BitRate
	if err := format.Check(); errors.Is(err, audio.ErrNoFFmpeg) {
		return err
	} else if err != nil {
		return cli.Usagef("%v", err)
	}
	outputs := outfile.NewSet(ctx, job.Force, input)
	defer outputs.Discard()
	if err := outputs.Check(job.Output); err != nil {
		return err
	}
	reader, err := audio.Open(ctx, input)
	if err != nil {
		return err
	}
	fits := reader.Encoding != audio.Float && reader.Encoding != audio.Compressed && cmp.Or(job.SampleRate, reader.SampleRate) == reader.SampleRate
	if reader, err = reader.Resample(cmp.Or(job.SampleRate, reader.SampleRate)); err != nil {
		return err
	}
	defer reader.Close()
	if format.Container == audio.FLAC && job.Depth == "" && reader.Bits > 0 && reader.Bits <= 16 {
		format.Depth, format.Dither = audio.Int16, true
	}
	format.SampleRate, format.Channels, format.Frames = reader.SampleRate, reader.Channels, reader.Frames
	format.SideInfo, format.Tags, format.ChannelMask = reader.SideInfo(), reader.Tags(), reader.ChannelMask()
	song.TellOfDroppedTags(job.Output, format, cli.Notice)
	output, err := song.NewOutput(outputs, []string{job.Output}, []audio.Format{format})
	if err != nil {
		return err
	}
	defer output.Discard()
	output.Fits = fits
	progress := cli.NewProgress("converting")
	defer progress.Done()
	cut, err := copyAudio(output, reader, progress)
	if err != nil {
		return err
	}
	// On a pipe the output's header may now promise too much, just as the input's did.
	if err := output.Close(ctx, cli.Notice); err != nil && !(cut && errors.As(err, new(*audio.TruncatedError))) {
		return err
	}
	return outputs.Commit()
}

// copyAudio writes all that reader has. A truncated input is only a warning.
func copyAudio(output *song.Output, reader *audio.Reader, progress *cli.Progress) (cut bool, err error) {
	const blockFrames = 8192
	block := audio.NewBuffer(reader.Channels, blockFrames)
	for done := 0.0; ; done += blockFrames {
		n, err := reader.Read(block)
		if errors.As(err, new(*audio.TruncatedError)) {
			cli.Notice(fmt.Sprintf("warning: %v; converting what is there", err))
			return true, nil
		} else if err == io.EOF {
			return false, nil
		} else if err != nil {
			return false, err
		}
		if err := output.Write(0, audio.Slice(block, 0, n)); err != nil {
			return false, err
		}
		if reader.Frames > 0 {
			progress.Set(done / float64(reader.Frames))
		}
	}
}
