package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/spf13/cobra"
)

// addRequestFlags registers the flags of a command that turns one recording into a file or a folder of files.
func addRequestFlags(command *cobra.Command, request *restore.Request) {
	usage, force := "`FILE` to write, whose ending chooses WAV, FLAC, MP3, M4A or Opus; - is standard output", "replace the output if it exists"
	if request.Folder {
		usage, force = "`FOLDER` to write the WAV files in", "replace an earlier result in the folder, and remove what is left of it; your own other files stay"
	}
	flags := command.Flags()
	flags.StringVarP(&request.Output, "output", "o", "", usage)
	flags.StringVar(&request.Depth, "depth", "", "`BITS` for each sample: 16, 24 or float (default float, or 24 for FLAC)")
	flags.BoolVar(&request.Force, "force", false, force)
	flags.IntVar(&request.Threads, "threads", 0, "use at most `N` threads (default every core)")
}

// addMendingFlags registers those of a command that mends one recording.
func addMendingFlags(command *cobra.Command, request *restore.Request, dictionary *string) {
	addRequestFlags(command, request)
	command.Flags().Lookup("depth").Usage += "; at 16 or 24 the result is turned down if it would clip"
	command.Flags().StringVar(dictionary, "dictionary", "", "`FILE` of spectra that 'csiss dictionary' learnt from clean audio of the same kind")
}

func addThresholdFlag(command *cobra.Command, threshold *restore.Threshold) {
	command.Flags().Var(threshold, "threshold", "take samples that reach this `LEVEL` as clipped, such as 0.9 or -1dB; 0.9,-0.7 gives the upper and the lower level (default: find them)")
}

// checkLabelsFlag checks the path that a flag gives for a file of labels.
func checkLabelsFlag(flag, path, input string) error {
	switch {
	case path == "":
		return cli.Usagef("%s needs a file name", flag)
	case path == "-" && input == "-":
		return cli.Usagef("standard input cannot hold both the recording and %s", flag)
	}
	return nil
}
