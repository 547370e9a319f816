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
	var job pack.Command
	var methodFlags method.Flags
	var live bool
	var stems string
	root := &cobra.Command{
		Use:   "csiss-enc [flags] -o OUT STEM... | FOLDER",
		Short: "Encode a song's stems as a few kbps beside its mixture",
		Long: `Encode a song's stems as a small stream, of a few kbps a stem. From that stream
and the song's mixture, csiss-dec gives the stems back. To make one song file
for listeners, 'csiss pack' is simpler.

Name the stems' audio files, or the folder that holds them. Each stem takes its
file's name. The mixture is the sum of the stems, unless you give another with
--mix or --master. In a folder, a file named mix or mixture is taken as the
mixture, a master is recognised by how it sounds, and files that only repeat
other stems are skipped. '-' stands for standard input or output.

With --live there is one input, such as a recorder's pipe, which has the
channels of all the stems side by side. They are shared evenly among the names
of --stems. The stream is written as the audio comes, less than 2 s behind.
Ctrl-C ends it properly, and if the process is killed, what was written still
decodes. Decoding needs the mixture, so keep it with --write-mix.`,
		Example: `  csiss-enc -o song.csiss --write-mix mix.wav stems/
  csiss-enc -o song.csiss --master master.flac --rate 16 bass.wav drums.wav vocals.wav
  csiss-enc -o song.flac --embed stems/
  arecord -c 8 -r 48000 -f S16_LE |
    csiss-enc --live --stems drums,bass,other,vocals -o take.csiss --write-mix take.wav -`,
		Args: cobra.ArbitraryArgs,
		RunE: func(c *cobra.Command, args []string) error {
			given := c.Flags().Changed
			if err := cmp.Or(job.CheckFlags(given), methodFlags.Apply(&job.Options, given)); err != nil {
				return err
			}
			if collectOften(live); live {
				return job.RunLive(c.Context(), c.Flags(), stems, args)
			} else if given("stems") {
				return cli.Usagef("--stems is for --live; otherwise each stem is named by its file")
			}
			return job.Run(c.Context(), args)
		},
	}
	flags := root.Flags()
	flags.SortFlags = false
	flags.StringVarP(&job.Output, "output", "o", "", "write the stream to `FILE`, whose name should end in .csiss; with --embed, name a WAV, FLAC, MP3, M4A or Opus file")
	flags.Float64Var(&job.Options.Rate, "rate", 0, "spend at most `KBPS` kilobits a second on each stem; more gives better stems (default 4 for mono, 8 for stereo)")
	flags.StringVar(&job.Mix, "mix", "", "use `FILE` as the mixture; the stems stay as they are, and whatever else it holds becomes one more stem, named residual")
	flags.StringVar(&job.MixPath, "write-mix", "", "also save the mixture, which the decoder will need, to this audio `FILE`")
	flags.BoolVar(&job.Embeds, "embed", false, "write one audio file: the mixture, with the stream inside it")
	flags.Uint64Var(&job.Options.Seed, "seed", 0, "start the random choice of samples from `N`; the same N gives the same stream")
	flags.BoolVar(&live, "live", false, "encode one multichannel input while it is being recorded, and write the stream as it goes")
	flags.StringVar(&stems, "stems", "", "with --live: the stems' `NAMES`, separated by commas, in the order of their channels")
	job.Register(root)
	methodFlags.Register(root)
	cli.Main(root)
}

// collectOften keeps the peak of memory for a long song at that for a short one. It costs little, as
// what we hold is a few large buffers, and still less in a recorder, which makes hardly any garbage.
func collectOften(live bool) {
	switch {
	case os.Getenv("GOGC") != "":
	case live:
		debug.SetGCPercent(10)
	default:
		debug.SetGCPercent(30)
	}
}
