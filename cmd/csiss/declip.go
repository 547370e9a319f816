package main

import (
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/declip"
	"github.com/spf13/cobra"
)

func init() {
	var request restore.Request
	var preset, constraint, dictionary string
	var threshold restore.Threshold
	command := &cobra.Command{
		Use:   "declip [flags] IN -o OUT",
		Short: "Restore the peaks of a clipped recording",
		Long: `Find where a recording is clipped, and restore the peaks. A clean recording
comes back unchanged.

The levels are found for each channel, above and below, also when the recording
was faded, filtered, resampled or compressed after it clipped. Strong soft
saturation is undone too. Unless it finds a tilt or a curve, samples that are not
near a level stay exactly as they are.`,
		Example: "  csiss declip loud.wav -o mended.wav\n  csiss declip --preset best --threshold -1dB loud.mp3 -o mended.flac",
		Args:    cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) (err error) {
			var options declip.Options
			if options.Preset, err = declip.ParsePreset(preset); err != nil {
				return cli.Usagef("%w", err)
			}
			if options.Constraint, err = model.ParseConstraint(constraint); err != nil {
				return cli.Usagef("%w", err)
			}
			if options.Preset == declip.Fast && (dictionary != "" || options.Constraint != model.CovarianceProjection) {
				return cli.Usagef("--preset fast learns no model, so --dictionary and --constraint do not apply: choose another preset")
			}
			request.Input = args[0]
			return restore.Declip(c.Context(), request, dictionary, threshold, options)
		},
	}
	addMendingFlags(command, &request, &dictionary)
	command.Flags().StringVar(&preset, "preset", "default", "fast, default, best, or paper for the published algorithm")
	command.Flags().StringVar(&constraint, "constraint", "covariance", "how the model keeps peaks beyond the level: covariance, signal, ignored or unconstrained")
	addThresholdFlag(command, &threshold)
	root.AddCommand(command)
}
