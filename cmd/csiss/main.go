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
	Long: `Tools around the csiss stem codec. csiss-enc turns stems into a small stream,
and csiss-dec turns the stream and the mixture back into stems.

Start with 'csiss demo'.`,
}

func main() { cli.Main(root) }
