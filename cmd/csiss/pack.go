package main

import (
	"github.com/csiss/csiss/internal/app/pack"
	"github.com/csiss/csiss/internal/packing"
	"github.com/spf13/cobra"
)

func init() {
	job := pack.Command{Job: packing.ForListeners(), Embeds: true}
	command := &cobra.Command{
		Use:   "pack [flags] -o SONG.opus|m4a|mp3|flac|wav STEM... | FOLDER",
		Short: "Make one ordinary song file with its stems inside",
		Long: `Make one ordinary song file with its stems inside.

The master is found among the files, and the stems are kept as they are heard
in it. With no master, the song is their sum. The master's tags and cover are
kept, and a master that already has the output's format is copied as it is.
MP3, M4A and Opus are otherwise encoded by ffmpeg.

'csiss play' opens the song in a mixer, and csiss-dec gives its stems or a remix.`,
		Example: `  csiss pack stems/ -o song.opus
  csiss pack stems/ --master 'Night Drive.mp3' -o song.mp3`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			if err := job.CheckFlags(c.Flags().Changed); err != nil {
				return err
			}
			return job.Run(c.Context(), args)
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", "", "the song to write: a WAV, FLAC, MP3, M4A or Opus `FILE`")
	flags.Float64Var(&job.Options.Rate, "rate", 0, "`KBPS` a stem (default 8 a channel: 16 for stereo)")
	job.Register(command)
	flags.BoolVar(&job.JSON, "json", false, "print the report as JSON, for programs")
	root.AddCommand(command)
}
