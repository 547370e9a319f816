package main

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/declip"
	"github.com/spf13/cobra"
)

func init() {
	var flags restoreFlags
	var preset, constraint string
	var threshold thresholdFlag
	command := &cobra.Command{
		Use:   "declip [flags] IN -o OUT",
		Short: "Restore the peaks of a clipped recording",
		Long: `Find where a recording is clipped, and restore the peaks. Every other sample
stays exactly as it is, and a clean recording comes back unchanged.

The levels are found for each channel, above and below, also when the recording
was turned down or dithered after it clipped. If it was filtered, resampled or
compressed since, give --threshold a little under the flat tops.`,
		Example: "  csiss declip loud.wav -o mended.wav\n  csiss declip --preset best --threshold -1dB loud.mp3 -o mended.flac",
		Args:    cobra.ExactArgs(1),
		RunE: func(c *cobra.Command, args []string) (err error) {
			options := declip.Options{Threads: flags.threads}
			if options.Preset, err = declip.ParsePreset(preset); err != nil {
				return cli.Usagef("%w", err)
			}
			if options.Constraint, err = model.ParseConstraint(constraint); err != nil {
				return cli.Usagef("%w", err)
			}
			if options.Preset == declip.Fast && (flags.dictionary != "" || options.Constraint != model.CovarianceProjection) {
				return cli.Usagef("--preset fast learns no model, so --dictionary and --constraint do not apply: choose another preset")
			}
			return flags.run(c, "declipping", args[0], func(run *restoration) error {
				return runDeclip(c.Context(), run, threshold, options)
			})
		},
	}
	flags.register(command)
	command.Flags().StringVar(&preset, "preset", "default", "fast, default, best, or paper for the published algorithm")
	command.Flags().StringVar(&constraint, "constraint", "covariance", "how the model keeps peaks beyond the level: covariance, signal, ignored or unconstrained")
	threshold.register(command)
	root.AddCommand(command)
}

func runDeclip(ctx context.Context, run *restoration, threshold thresholdFlag, options declip.Options) error {
	clipping, err := threshold.find(ctx, run.clip)
	if err != nil {
		return err
	}
	if clipping.Samples() == 0 {
		return run.saveUnchanged(ctx)
	}
	return run.save(ctx, func(write func([][]float32) error) error {
		options.Dictionary, options.Progress = run.dictionary, run.progress.Set
		return declip.Restore(ctx, run.clip, clipping, options, write)
	})
}

// thresholdFlag is --threshold: the magnitudes of the two clipping levels.
type thresholdFlag struct {
	text         string // empty if the flag was not given
	above, below float64
}

func (f *thresholdFlag) register(command *cobra.Command) {
	command.Flags().Var(f, "threshold", "take samples from this level on as clipped: 0.9 or -1dB, or 0.9,-0.7 for above and below (default: detect)")
}

func (f *thresholdFlag) String() string { return f.text }
func (f *thresholdFlag) Type() string   { return "level" }

func (f *thresholdFlag) Set(text string) (err error) {
	above, below, two := strings.Cut(text, ",")
	if f.above, err = parseLevel(above); err != nil {
		return err
	}
	if f.above < 0 {
		return fmt.Errorf("the upper level is negative: for decibels write %sdB", strings.TrimSpace(above))
	}
	if f.text, f.below = text, f.above; !two {
		return nil
	}
	f.below, err = parseLevel(below)
	f.below = math.Abs(f.below)
	return err
}

func parseLevel(text string) (float64, error) {
	number, inDecibels := strings.CutSuffix(strings.TrimSuffix(strings.ToLower(strings.TrimSpace(text)), "fs"), "db")
	level, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inDecibels {
		level = math.Pow(10, level/20)
	}
	if size := math.Abs(level); err != nil || !(size >= 1e-9 && size <= 1e9) {
		return 0, fmt.Errorf("%q is not a level: give a share of full scale such as 0.9, or decibels such as -1dB", text)
	}
	return level, nil
}

// find returns a recording's clipping, detected unless the flag was given, and reports it.
func (f *thresholdFlag) find(ctx context.Context, clip *audio.Clip) (clipping declip.Clipping, err error) {
	nothing := "no clipping found, so it is left unchanged; if you can hear some, give its level with --threshold"
	if f.text == "" {
		clipping, err = declip.Detect(ctx, clip)
	} else {
		clipping, err = declip.Beyond(ctx, clip, f.above, f.below)
		nothing = "no sample reaches --threshold, so there is no clipping and it is left unchanged"
	}
	if err != nil {
		return nil, err
	}
	if clipping.Samples() == 0 {
		cli.Notice(clip.Name + ": " + nothing)
		return clipping, nil
	}
	for c, channel := range clipping {
		cli.Notice(fmt.Sprintf("%s: channel %d: %s", clip.Name, c+1, describeClipping(channel, clip.Frames)))
	}
	return clipping, nil
}

func describeClipping(channel declip.Channel, frames int64) string {
	var levels []string
	for i, side := range []declip.Side{channel.Above, channel.Below} {
		if side.Samples == 0 {
			continue
		}
		level := fmt.Sprintf("%c%.4g (%.2f dBFS", "+-"[i], side.Level, levelInDecibels(side.Level))
		if side.Blur > 0 {
			level += fmt.Sprintf(", within %.1g", side.Blur)
		}
		levels = append(levels, level+")")
	}
	if levels == nil {
		return "not clipped"
	}
	count := channel.Above.Samples + channel.Below.Samples
	return fmt.Sprintf("%d samples (%.3g %%) clipped at %s", count, 100*float64(count)/float64(frames), strings.Join(levels, " and "))
}
