package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/walkthrough"
	"github.com/spf13/cobra"
)

func init() {
	var folder string
	var force bool
	command := &cobra.Command{
		Use:   "demo [-o FOLDER]",
		Short: "Synthesise a song, encode it, decode it, and leave the files to listen to",
		Args:  cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error {
			if folder == "" || folder == "-" {
				return cli.Usagef("-o takes a folder")
			}
			return walkthrough.Run(c.Context(), folder, force)
		},
	}
	command.Flags().StringVarP(&folder, "output", "o", "csiss-demo", "`FOLDER` to leave the files in")
	command.Flags().BoolVar(&force, "force", false, "replace existing files")
	root.AddCommand(command)
}
