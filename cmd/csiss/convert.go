package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/spf13/cobra"
)

// conversion is the flags of `csiss convert`.
type conversion struct {
	output, depth, format string
	sampleRate            int
	force                 bool
}

func init() {
	var job conversion
	command := &cobra.Command{
		Use:   "convert [flags] IN -o OUT",
		Short: "Convert any audio file to WAV or FLAC",
		Long: `Convert any audio file to WAV or FLAC, through the reader that every command uses.
"-" is standard input or output. Embedded side information is kept; tags are not.

WAV is written as 32-bit float, so nothing clips. FLAC is written at 16 bits if
the input has no more, and otherwise at 24.`,
		Example: `  csiss convert song.mp3 -o song.wav
  csiss convert take.aiff -o take.flac --depth 16 --sample-rate 44100`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return job.run(c.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.StringVarP(&job.output, "output", "o", "", "the `FILE` to write")
	flags.StringVar(&job.depth, "depth", "", "16, 24 or float")
	flags.StringVar(&job.format, "format", "", "wav or flac (default: by the output's name)")
	flags.IntVar(&job.sampleRate, "sample-rate", 0, "resample to so many `HZ`")
	flags.BoolVar(&job.force, "force", false, "replace an existing output")
	root.AddCommand(command)
}

func (job conversion) run(ctx context.Context, input string) error {
	format, err := cli.AudioFormat(job.output, job.format, job.depth)
	switch {
	case err != nil:
		return err
	case job.output == "":
		return cli.Usagef("name the output with -o")
	case job.sampleRate < 0 || job.sampleRate > audio.MaxSampleRate:
		return cli.Usagef("--sample-rate is from 1 to %d Hz, not %d", audio.MaxSampleRate, job.sampleRate)
	}
	outputs := outfile.NewSet(ctx, job.force, input)
	defer outputs.Discard()
	if err := outputs.Check(job.output); err != nil {
		return err
	}
	reader, err := audio.Open(ctx, input)
	if err != nil {
		return err
	}
	if reader, err = reader.Resample(cmp.Or(job.sampleRate, reader.SampleRate)); err != nil {
		return err
	}
	defer reader.Close()
	if format.Container == audio.FLAC && job.depth == "" && reader.Bits > 0 && reader.Bits <= 16 {
		format.Depth = audio.Int16
	}
	format.SampleRate, format.Channels, format.Frames, format.SideInfo = reader.SampleRate, reader.Channels, reader.Frames, reader.SideInfo()
	file, err := outputs.Create(job.output)
	if err != nil {
		return err
	}
	writer, err := audio.NewWriter(file, format)
	if err != nil {
		return err
	}
	if err := copyAudio(writer, reader); err != nil {
		return err
	}
	if n := writer.Clipped(); n > 0 {
		cli.Notice(fmt.Sprintf("warning: %d samples lay beyond full scale and were clipped; a float WAV keeps them", n))
	}
	return outputs.Commit()
}

// copyAudio writes all that reader has, and closes writer. A truncated input is only a warning.
func copyAudio(writer *audio.Writer, reader *audio.Reader) error {
	const blockFrames = 8192
	progress := cli.NewProgress("converting")
	defer progress.Done()
	block := audio.NewBuffer(reader.Channels, blockFrames)
	for done := 0.0; ; done += blockFrames {
		n, err := reader.Read(block)
		if _, cut := errors.AsType[*audio.TruncatedError](err); cut {
			cli.Notice(fmt.Sprintf("warning: %v; converting what is there", err))
			// On a pipe the output's header now promises too much, just as the input's did.
			if err := writer.Close(); !errors.As(err, new(*audio.TruncatedError)) {
				return err
			}
			return nil
		} else if err == io.EOF {
			return writer.Close()
		} else if err != nil {
			return err
		}
		if err := writer.Write(audio.Slice(block, 0, n)); err != nil {
			return err
		}
		if reader.Frames > 0 {
			progress.Set(done / float64(reader.Frames))
		}
	}
}
