// Command csiss-dec turns a stream and a mixture back into stems, or into a remix.
package main

import (
	"fmt"
	"os"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/spf13/cobra"
)

func main() {
	var f flags
	root := &cobra.Command{
		Use:   "csiss-dec [flags] -o OUT SONG...",
		Short: "Get the stems, or a new mix of them, out of a packed song",
		Long: `Get the stems, or a new mix of them, out of a packed song.

SONG is a file that was made with 'csiss pack' or 'csiss-enc --embed'. It may
also be a .csiss stream, which holds no audio: then name the song's mixture with
--mix. That can be a copy of the one that was encoded, such as an MP3, even if
it starts late or has another level or sample rate.

What is written depends on OUT:
  a folder           one file for each stem
  an audio file      one new mix, with --remix
  NAME.stem.mp4      a stem file for Mixxx or Traktor: the master and four stems
  NAME.npy           all the stems as one NumPy array

"-" is standard input or output. With several songs, OUT is a folder, --format
gives the type of file, and each song's output is named after the song.

In --remix, any word or part of a name that picks out one stem will do, and a
pattern with * or ? picks several.`,
		Example: `  csiss-dec -o stems song.opus
  csiss-dec --remix vocals=mute,drums=+3 -o karaoke.mp3 song.flac
  csiss-dec --remix '*vox*=mute' --format m4a -o karaoke album/*.opus
  csiss-dec --group drums='kick|snare|tom*' -o song.stem.mp4 song.flac
  csiss-dec --format npy --from 60 --to 66 -o - song.flac
  csiss-dec --mix song.mp3 --remix bass=solo --from 60 --to 90 -o - song.csiss | ffplay -`,
		RunE: func(c *cobra.Command, args []string) error {
			if f.list {
				return listDecoders()
			}
			request, err := f.request(args, c.Flags().Changed)
			if err != nil {
				return err
			}
			if f.threads > 0 {
				runtime.GOMAXPROCS(min(f.threads, runtime.GOMAXPROCS(0)))
			}
			// Collecting often keeps a large heap near what is in use. A small one would then be
			// collected so often as to cost a tenth of the time, but for memory that is never touched.
			debug.SetGCPercent(25)
			ballast := make([]byte, 96<<20)
			defer runtime.KeepAlive(ballast)
			return request.Run(c.Context())
		},
	}
	f.register(root)
	cli.Main(root)
}

func listDecoders() error {
	var list strings.Builder
	for i, algorithm := range decoder.Algorithms() {
		fmt.Fprintf(&list, "%-8s %s", algorithm.Name(), algorithm.Description())
		if i == 0 {
			list.WriteString(" (default)")
		}
		list.WriteString("\n")
	}
	_, err := os.Stdout.WriteString(list.String())
	return err
}
