// Command csiss-enc turns a song's stems into a small stream, from which
// csiss-dec and the mixture give the stems back.
package main

import (
	"os"
	"runtime/debug"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/spf13/cobra"
)

func main() {
	// Our live memory is a few large buffers, so collecting often costs little, and
	// keeps the peak for a long song at that for a short one.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(30)
	}
	var call call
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
			call.given = c.Flags().Changed
			return call.run(c.Context(), args)
		},
	}
	flags := root.Flags()
	flags.SortFlags = false
	flags.StringVarP(&call.output, "output", "o", "", "the stream to write (`FILE`.csiss), or with --embed a WAV or FLAC file")
	flags.Float64Var(&call.options.Rate, "rate", 0, "`KBPS` a stem, counting the whole file (default 4 a channel: 4 for mono, 8 for stereo)")
	flags.StringVar(&call.mix, "mix", "", "the `FILE` that listeners will have, if it is not the plain sum of the stems")
	flags.StringVar(&call.writeMix, "write-mix", "", "also save the mixture to this WAV or FLAC `FILE`")
	flags.BoolVar(&call.embed, "embed", false, "write one audio file: the mixture, with the stream inside it")
	flags.StringVar(&call.depth, "depth", "", "`BITS` of the mixture written: 16, 24 or float (default: float for a plain WAV, else 16 if exact, else 24)")
	flags.StringVar(&call.format, "format", "", "`TYPE` of the mixture written: wav or flac (default: by its extension)")
	flags.Uint64Var(&call.options.Seed, "seed", 0, "seed `N` of the sampling pattern")
	flags.IntVar(&call.options.Threads, "threads", 0, "use `N` cores (default all); it never changes the output")
	flags.BoolVar(&call.force, "force", false, "replace existing outputs")
	call.method.Register(root)
	cli.Main(root)
}
