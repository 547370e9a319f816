package main

import (
	"runtime"

	"github.com/csiss/csiss/internal/app/pack"
	"github.com/csiss/csiss/internal/packing"
	"github.com/spf13/cobra"
)

func init() {
	job := pack.Command{Job: packing.ForListeners(), Embeds: true}
	var each bool
	command := &cobra.Command{
		Use:   "pack [flags] -o SONG.opus|m4a|mp3|flac|wav STEM... | FOLDER",
		Short: "Make one ordinary song file with its stems inside",
		Long: `Make one ordinary song file with its stems inside.

Name the song's folder, or its files. The master is the song as it was released.
csiss finds it among the files, and keeps each stem as it is heard there. With no
master, the song is the sum of the stems. Other mixes, copies and previews are left
out, and if it is not clear what a file is, csiss stops and asks. --dry-run shows
what each file is taken for.

The input may also be a stem file for DJ programs, a file with a track for each
stem, or a song that was packed before.

The song keeps the master's tags and cover. A master that already has the output's
format is copied as it is. Otherwise MP3, M4A and Opus need ffmpeg.

At the end, csiss estimates how each stem sounds, from 0 to 100. With --quality
you ask for such a score, and the song takes the bits that it needs to reach it.

With --each, every folder that you name is a song of its own, and -o names the
folder for their files. Songs that are up to date are skipped.

'csiss play' opens the song in a mixer, and csiss-dec gives its stems or a remix.`,
		Example: `  csiss pack stems/ -o song.opus
  csiss pack stems/ --quality high -o song.opus
  csiss pack stems/ --dry-run
  csiss pack stems/ --master 'Night Drive.mp3' -o song.mp3
  csiss pack tracks/ --group 'drums=kick|snare|tom*' -o song.flac
  csiss pack --each --format opus -o album songs/*`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			if err := job.CheckFlags(c.Flags().Changed); err != nil {
				return err
			}
			// Each segment leaves large buffers behind. Memory that is never touched makes their collection rarer.
			ballast := make([]byte, 64<<20)
			defer runtime.KeepAlive(ballast)
			if each {
				return job.RunEach(c, args)
			}
			return job.Run(c.Context(), args)
		},
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", "", "the song to write: a WAV, FLAC, MP3, M4A or Opus `FILE`; with --each, a folder")
	flags.Float64Var(&job.Options.Rate, "rate", 0, "`KBPS` a stem (default 8 a channel: 16 for stereo)")
	job.RegisterQuality(command)
	job.Register(command)
	pack.RegisterGroups(command, &job.Reading)
	flags.StringVar(&job.WriteStems, "write-stems", "", "also save the stems as they are heard in the master, before any coding, as WAV files in `FOLDER`")
	flags.BoolVar(&each, "each", false, "pack each folder as a song of its own, into the folder -o, as the type of file --format")
	flags.BoolVar(&job.DryRun, "dry-run", false, "print what each file is taken for, and write nothing")
	flags.BoolVar(&job.JSON, "json", false, "print the report as JSON, for programs")
	root.AddCommand(command)
}
