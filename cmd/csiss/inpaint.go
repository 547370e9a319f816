package main

import (
	"math"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/csiss/csiss/restore/inpaint"
	"github.com/spf13/cobra"
)

func init() {
	var request restore.Request
	var flags restore.Inpainting
	command := &cobra.Command{
		Use:   "inpaint [--gaps FILE] [flags] IN -o OUT",
		Short: "Fill the gaps, clicks and dropouts of a recording",
		Long: `Replace the damaged stretches of a recording with what the sound around them
implies. Every other sample stays exactly as it is.

Without --gaps it finds clicks and dropouts itself, and a clean recording comes
back unchanged. The file of --gaps is Audacity's label export, or a table with a
start and an end in seconds on each line.`,
		Example: "  csiss inpaint record.wav -o mended.wav\n  csiss inpaint --gaps labels.txt take.wav -o mended.wav",
		Args:    cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) error {
			switch given := c.Flags().Changed; {
			case !(math.Abs(flags.Sensitivity) <= inpaint.MaxSensitivity):
				return cli.Usagef("--sensitivity must be between -%d and %[1]d", inpaint.MaxSensitivity)
			case given("gaps") && (given("sensitivity") || given("write-gaps")):
				return cli.Usagef("with --gaps nothing is searched for, so --sensitivity and --write-gaps do not apply")
			case given("write-gaps") && (flags.WriteGaps == "" || flags.WriteGaps == request.Output):
				return cli.Usagef("--write-gaps needs a file of its own")
			case given("gaps"):
				if err := checkLabelsFlag("--gaps", flags.Gaps, args[0]); err != nil {
					return err
				}
			}
			request.Input = args[0]
			return restore.Inpaint(c.Context(), request, flags)
		},
	}
	addMendingFlags(command, &request, &flags.Dictionary)
	command.Flags().StringVar(&flags.Gaps, "gaps", "", "fill the stretches listed in `FILE`, in every channel")
	command.Flags().Float64Var(&flags.Sensitivity, "sensitivity", 0, "find fainter clicks, by so many `DB`; below 0, only plainer ones")
	command.Flags().StringVar(&flags.WriteGaps, "write-gaps", "", "list what was found in `FILE`, for Audacity and --gaps")
	root.AddCommand(command)
}
