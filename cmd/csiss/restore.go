package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/spf13/cobra"
)

// addRequestFlags registers the flags of a command that turns one recording into a file or a folder of files.
func addRequestFlags(command *cobra.Command, request *restore.Request) {
	usage := "`FILE` to write, WAV, FLAC, MP3, M4A or Opus; - is standard output"
	if request.Folder {
		usage = "`FOLDER` to write the WAV files in"
	}
	flags := command.Flags()
	flags.StringVarP(&request.Output, "output", "o", "", usage)
	flags.StringVar(&request.Depth, "depth", "", "16, 24 or float (default float; 24 for FLAC)")
	flags.BoolVar(&request.Force, "force", false, "replace existing files")
	flags.IntVar(&request.Threads, "threads", 0, "use at most `N` threads (default every core)")
}

// addMendingFlags registers those of a command that mends one recording.
func addMendingFlags(command *cobra.Command, request *restore.Request, dictionary *string) {
	addRequestFlags(command, request)
	command.Flags().Lookup("depth").Usage += "; integers are turned down if they would clip"
	command.Flags().StringVar(dictionary, "dictionary", "", "`FILE` of spectra that 'csiss dictionary' learnt from clean audio of the same kind")
}

func addThresholdFlag(command *cobra.Command, threshold *restore.Threshold) {
	command.Flags().Var(threshold, "threshold", "take samples from this level on as clipped: 0.9 or -1dB, or 0.9,-0.7 for above and below (default: detect)")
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
