// Command csiss holds the tools around the codec: the demo, inspection,
// metrics, sweeps, conformance, restoration and separation.
package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/spf13/cobra"
)

// root gets each subcommand from the init function of that subcommand's file.
var root = &cobra.Command{
	Use:   "csiss",
	Short: "Pack a song with its stems, play it with faders, and mend recordings",
	Long: `csiss lets an ordinary song file carry its own stems: its separate parts, such as
the drums and the voice. 'csiss pack' makes such a song from a folder of stems,
and 'csiss play' opens it in a mixer in your browser. The program csiss-dec gives
the stems back as files, and csiss-enc is the encoder with every setting.

Start with 'csiss demo'.`,
}

func main() {
	for verb, advice := range map[string]string{
		"encode": "'csiss pack FOLDER -o song.opus' makes a song with its stems inside, and csiss-enc has every setting",
		"decode": "'csiss-dec -o FOLDER SONG' gives the stems back, and 'csiss play SONG' opens a mixer",
	} {
		root.AddCommand(&cobra.Command{
			Use: verb, Hidden: true, DisableFlagParsing: true,
			RunE: func(*cobra.Command, []string) error { return cli.Usagef("there is no 'csiss %s': %s", verb, advice) },
		})
	}
	cli.Main(root)
}
