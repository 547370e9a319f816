// Command csiss-enc turns a song's stems into a small stream, from which
// csiss-dec and the mixture give the stems back.
package main

import (
	"cmp"
	"os"
	"runtime/debug"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/method"
	"github.com/csiss/csiss/internal/app/pack"
	"github.com/spf13/cobra"
)

func main() {
	// Our live memory is a few large buffers, so collecting often costs little, and
	// keeps the peak for a long song at that for a short one.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(30)
	}
	var job pack.Command
	var methodFlags method.Flags
	var live bool
	var stems string
	root := &cobra.Command{
		Use:   "csiss-enc [flags] -o OUT STEM... | FOLDER",
		Short: "Encode a song's stems as a few kbps beside its mixture",
		Long: `Encode a song's stems as a few kbps beside its mixture.

A stem is named by its file. In a folder, a file named mix or mixture is the
mixture and no stem. A master among the files is found by its content, and
other bounces are skipped. With neither, the mixture is the sum of the stems.
'-' is standard input or output.`,
		Example: `  csiss-enc -o song.csiss --write-mix mix.wav stems/
  csiss-enc -o song.csiss --master master.flac --rate 16 bass.wav drums.wav vocals.wav
  csiss-enc -o song.flac --embed stems/`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			given := c.Flags().Changed
			if err := cmp.Or(job.CheckFlags(given), methodFlags.Apply(&job.Options, given)); err != nil {
				return err
			}
			if live {
				return job.RunLive(c.Context(), c.Flags(), stems, args)
			} else if given("stems") {
				return cli.Usagef("--stems is for --live; otherwise each stem is named by its file")
			}
			return job.Run(c.Context(), args)
		},
	}
	flags := root.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", "", "the stream to write (`FILE`.csiss), or with --embed a WAV, FLAC, MP3, M4A or Opus file")
	flags.Float64Var(&job.Options.Rate, "rate", 0, "`KBPS` a stem, counting the whole file (default 4 a channel: 4 for mono, 8 for stereo)")
	flags.StringVar(&job.Mix, "mix", "", "the `FILE` that listeners will have, if it is not the plain sum of the stems: they stay as they are, and the difference is one more")
	flags.StringVar(&job.MixPath, "write-mix", "", "also save the mixture to this audio `FILE`")
	flags.BoolVar(&job.Embeds, "embed", false, "write one audio file: the mixture, with the stream inside it")
	flags.Uint64Var(&job.Options.Seed, "seed", 0, "seed `N` of the sampling pattern")
	flags.BoolVar(&live, "live", false, "encode one multichannel input while it is being recorded, and write the stream as it goes")
	flags.StringVar(&stems, "stems", "", "with --live: the stems' `NAMES`, separated by commas, in the order of their channels")
	job.Register(root)
	methodFlags.Register(root)
	cli.Main(root)
}
