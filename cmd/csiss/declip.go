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
		Long: `A recording is clipped when it was too loud, so that the peaks of its waveform
were cut off at some level. This command finds that level in each channel, and
estimates the lost peaks. A clean recording comes back unchanged.

It also finds clipping that was later faded, filtered, resampled or saved as MP3,
and it undoes strong saturation, which rounds peaks off. Samples that are not
near the level stay exactly as they are, unless it reports a high-pass filter or
saturation.

The restored peaks may be above full scale. A WAV file of floats, the default,
holds them. Any other output is turned down so that they fit.`,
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
	command.Flags().StringVar(&preset, "preset", "default", "how long to work: `PRESET` is fast, default or best; paper runs the published algorithm, which is very slow")
	command.Flags().StringVar(&constraint, "constraint", "covariance", "for research: the `WAY` in which restored samples are kept beyond the clipping level: covariance, signal, ignored or unconstrained")
	addThresholdFlag(command, &threshold)
	root.AddCommand(command)
}
