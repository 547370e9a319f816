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
		Long: `Replace short damaged stretches of a recording, such as the clicks of a record or
the dropouts of a bad connection, with an estimate from the sound around them.
Every other sample stays exactly as it is.

By default the command finds the damage itself, and a clean recording comes back
unchanged. The rests of gated music and the sharp edges of a synthesiser's
waveform are not taken for damage.

If it misses something, list the stretches in a file and name it with --gaps.
That file is a label track exported from Audacity, or a table with a start and an
end in seconds on each line, such as 1.25,1.27.`,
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
	command.Flags().StringVar(&flags.Gaps, "gaps", "", "do not search, but fill the stretches that `FILE` lists, in every channel")
	command.Flags().Float64Var(&flags.Sensitivity, "sensitivity", 0, "also mend clicks that are up to `DB` decibels fainter, from -20 to 20; a negative value mends only the most obvious")
	command.Flags().StringVar(&flags.WriteGaps, "write-gaps", "", "write a list of what was found to `FILE`, which you can correct in Audacity and give to --gaps")
	root.AddCommand(command)
}
