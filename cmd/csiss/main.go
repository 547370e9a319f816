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
	Short: "Tools around the csiss stem codec",
	Long: `csiss lets a song carry its own stems. 'csiss pack' makes such a song from a
folder, and 'csiss play' opens it in a mixer. csiss-enc and csiss-dec encode and
decode with every setting.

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
