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
	var job pack.Job
	var methodFlags method.Flags
	root := &cobra.Command{
		Use:   "csiss-enc [flags] -o OUT STEM... | FOLDER",
		Short: "Encode a song's stems as a few kbps beside its mixture",
		Long: `Encode a song's stems as a few kbps beside its mixture.

A stem is named by its file. In a folder, a file named mix or mixture is the
mixture and no stem. Without a mixture, the sum of the stems is taken for it.
'-' is standard input or output.`,
		Example: `  csiss-enc -o song.csiss --write-mix mix.wav stems/
  csiss-enc -o song.csiss --mix master.flac --rate 16 bass.wav drums.wav vocals.wav
  csiss-enc -o song.flac --embed stems/`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			given := c.Flags().Changed
			if err := cmp.Or(job.CheckFlags(given), methodFlags.Apply(&job.Options, given)); err != nil {
				return err
			}
			return job.Run(c.Context(), args)
		},
	}
	flags := root.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", "", "the stream to write (`FILE`.csiss), or with --embed a WAV or FLAC file")
	flags.Float64Var(&job.Options.Rate, "rate", 0, "`KBPS` a stem, counting the whole file (default 4 a channel: 4 for mono, 8 for stereo)")
	flags.StringVar(&job.Mix, "mix", "", "the `FILE` that listeners will have, if it is not the plain sum of the stems")
	flags.StringVar(&job.WriteMix, "write-mix", "", "also save the mixture to this WAV or FLAC `FILE`")
	flags.BoolVar(&job.Embed, "embed", false, "write one audio file: the mixture, with the stream inside it")
	flags.StringVar(&job.Depth, "depth", "", "`BITS` of the mixture written: 16, 24 or float (default: float for a plain WAV, else 16 if exact, else 24)")
	flags.StringVar(&job.Format, "format", "", "`TYPE` of the mixture written: wav or flac (default: by its extension)")
	flags.Uint64Var(&job.Options.Seed, "seed", 0, "seed `N` of the sampling pattern")
	flags.IntVar(&job.Options.Threads, "threads", 0, "use `N` cores (default all); it never changes the output")
	flags.BoolVar(&job.Force, "force", false, "replace existing outputs")
	methodFlags.Register(root)
	cli.Main(root)
}
