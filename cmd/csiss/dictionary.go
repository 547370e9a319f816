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
		Long: `Learn the typical spectra of an instrument or a voice from clean recordings, and
save them as a dictionary. Give that file to the --dictionary flag of declip or
inpaint, which then know better what the lost sound was like.

A dictionary helps only when it comes from the same instruments as the damaged
recording, such as from its undamaged passages. One of other instruments does harm.`,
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
	flags.StringVarP(&output, "output", "o", "", "`FILE` to write the dictionary to; - is standard output")
	flags.IntVar(&options.Spectra, "spectra", dictionary.DefaultSpectra, "learn `N` spectra")
	flags.IntVar(&options.Threads, "threads", 0, "use at most `N` threads (default every core)")
	flags.BoolVar(&force, "force", false, "replace the output if it exists")
	_ = command.MarkFlagRequired("output") // fails only for an unknown flag
	root.AddCommand(command)
}
