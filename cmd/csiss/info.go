package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/info"
	"github.com/spf13/cobra"
)

func init() {
	var asJSON bool
	command := &cobra.Command{
		Use:   "info [--json] FILE",
		Short: "Describe a stream or an audio file",
		Long: `Describe a stream, an audio file, or an audio file with a stream embedded.

The whole file is read, so this also checks it. If it is damaged, the times
affected are named and the exit status is 1. Audio that is merely cut short gets
a warning, and the length that is there. '-' is standard input.`,
		Args: cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			report, damage := info.Describe(c.Context(), args[0])
			if report == nil {
				return damage
			}
			for _, warning := range report.Warnings {
				cli.Notice("warning: " + warning)
			}
			if !asJSON {
				_, err := fmt.Print(report)
				return errors.Join(damage, err)
			}
			out := json.NewEncoder(os.Stdout)
			out.SetIndent("", "  ")
			return errors.Join(damage, out.Encode(report))
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one JSON object")
	root.AddCommand(command)
}
