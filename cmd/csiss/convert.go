package main

import (
	"github.com/csiss/csiss/internal/app/convert"
	"github.com/spf13/cobra"
)

func init() {
	var job convert.Job
	command := &cobra.Command{
		Use:   "convert [flags] IN -o OUT",
		Short: "Convert any audio file to WAV, FLAC, MP3, M4A or Opus",
		Long: `Convert any audio file to WAV, FLAC, MP3, M4A or Opus. The stems inside a packed
song are kept, and so are its tags, chapters and cover. "-" is standard input
or output. MP3, M4A and Opus need ffmpeg.

WAV is written as 32-bit floats, which hold any level. FLAC is written with 16
bits if the input has no more, and otherwise with 24. Audio that is too loud
for its new format is turned down, never clipped. Audio that is reduced to 16
bits gets dither, a faint hiss that takes the place of distortion.`,
		Example: `  csiss convert song.mp3 -o song.wav
  csiss convert song.flac -o song.opus --bit-rate 160
  csiss convert take.aiff -o take.flac --depth 16 --sample-rate 44100`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error { return job.Run(c.Context(), args[0]) },
	}
	flags := command.Flags()
	flags.StringVarP(&job.Output, "output", "o", "", "the `FILE` to write")
	flags.StringVar(&job.Depth, "depth", "", "16, 24 or float")
	flags.StringVar(&job.Format, "format", "", "wav, flac, mp3, m4a or opus (default: by the output's name)")
	flags.IntVar(&job.SampleRate, "sample-rate", 0, "resample to so many `HZ`")
	flags.Float64Var(&job.BitRate, "bit-rate", 0, "`KBPS` of a lossy output (default 128 for Opus, 192 for MP3 and M4A)")
	flags.BoolVar(&job.Force, "force", false, "replace an existing output")
	root.AddCommand(command)
}
