package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/csiss/csiss/restore/dictionary"
	"github.com/spf13/cobra"
)

func init() {
	var output string
	var force bool
	var options dictionary.Options
	command := &cobra.Command{
		Use:   "dictionary [flags] CLEAN... -o OUT",
		Short: "Learn typical spectra from clean audio, for declip and inpaint",
		Long: `Learn typical spectra from clean recordings, and save them for the --dictionary
flag of declip and inpaint. A dictionary helps when it comes from the same
instruments as the damaged recording, such as its undamaged passages.`,
		Example: "  csiss dictionary take1.wav take2.wav -o piano.dict\n  csiss declip --dictionary piano.dict take3.wav -o mended.wav",
		Args:    cobra.MinimumNArgs(1),
		RunE: func(c *cobra.Command, inputs []string) error {
			switch {
			case options.Spectra < 1 || options.Spectra > dictionary.MaxSpectra:
				return cli.Usagef("--spectra must be between 1 and %d", dictionary.MaxSpectra)
			case options.Threads < 0:
				return cli.Usagef("--threads cannot be negative")
			case output == "":
				return cli.Usagef("-o needs a file name")
			}
			return restore.WriteDictionary(c.Context(), inputs, output, force, options)
		},
	}
	flags := command.Flags()
	flags.StringVarP(&output, "output", "o", "", "the dictionary's file; - is standard output")
	flags.IntVar(&options.Spectra, "spectra", dictionary.DefaultSpectra, "how many spectra to learn")
	flags.IntVar(&options.Threads, "threads", 0, "cores to use (default all)")
	flags.BoolVar(&force, "force", false, "replace the output if it exists")
	_ = command.MarkFlagRequired("output") // fails only for an unknown flag
	root.AddCommand(command)
}
