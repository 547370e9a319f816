package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/evaluate"
	"github.com/csiss/csiss/internal/app/pack"
	"github.com/csiss/csiss/metrics"
	"github.com/spf13/cobra"
)

func init() {
	var options evaluate.Options
	var asJSON bool
	command := &cobra.Command{
		Use:   "eval [flags] REFERENCES ESTIMATES",
		Short: "Score estimated stems against the true ones",
		Long: `Score estimated stems against the true ones: two folders, whose files are paired
by name, or two files. A file named mix or mixture in a folder is no stem.

The references may also be a folder or a stem file that 'csiss pack' took, with a
master, subfolders and other mixes. They are then read as it read them, and each
stem is scored as it is heard in the master. Repeat any --master, --stem, --skip,
--group or --group-folders that you gave it.

SDR is 10 log10(sum s^2 / sum (s - estimate)^2) over the whole stem. The mean
leaves out silent references. Every ratio lies within 200 dB of zero.

--perceptual scores each stem alone (solo), and the song without it (minus one),
by a model of hearing: PEAQ's ODG, from -4 to 0, and the 2f-model, from 0 to 100.`,
		Example: `  csiss eval stems decoded
  csiss eval --json --bss --window 1 stems decoded
  csiss eval --perceptual stems decoded
  csiss eval --permute stems separated
  csiss eval --damaged clipped.wav clean.wav restored.wav`,
		Args: cobra.ExactArgs(2),
		RunE: func(c *cobra.Command, args []string) error {
			if err := completeEvalOptions(c, &options); err != nil {
				return err
			}
			progress := cli.NewProgress("scoring")
			options.Notice, options.Progress = cli.Notice, progress.Set
			report, err := evaluate.Run(c.Context(), args[0], args[1], options)
			progress.Done()
			switch {
			case errors.Is(err, evaluate.ErrArguments):
				return cli.Usagef("%w", err)
			case err != nil:
				return err
			case asJSON:
				return json.NewEncoder(c.OutOrStdout()).Encode(report)
			}
			_, err = fmt.Fprint(c.OutOrStdout(), report.Table())
			return err
		},
	}
	flags := command.Flags()
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	flags.BoolVar(&options.BSS, "bss", false, "add BSS Eval: SDR, ISR, SIR and SAR")
	flags.BoolVar(&options.Perceptual, "perceptual", false, "add estimates of the heard quality: PEAQ's ODG and the 2f-model")
	flags.BoolVar(&options.Permute, "permute", false, "pair the files by the best mean SIR, not by name (implies --bss)")
	flags.Float64Var(&options.Window, "window", 0, "also score windows of so many `SECONDS`, as museval does (implies --bss)")
	flags.Float64Var(&options.Hop, "hop", 0, "`SECONDS` from one window to the next (default: the window)")
	flags.IntVar(&options.Taps, "taps", metrics.DefaultTaps, "length of BSS Eval's filters (implies --bss)")
	flags.StringVar(&options.Damaged, "damaged", "", "also score only the samples where this `FILE` differs from the reference")
	flags.StringVar(&options.Reading.Master, "master", "", "score against the stems as they are heard in this `FILE`, as 'csiss pack' finds them")
	pack.RegisterChoices(command, &options.Reading)
	pack.RegisterGroups(command, &options.Reading)
	flags.IntVar(&options.Threads, "threads", 0, "cores to use (default: all)")
	root.AddCommand(command)
}

func completeEvalOptions(c *cobra.Command, options *evaluate.Options) error {
	const shortest = 0.01 // seconds
	given := c.Flags().Changed
	for flag, seconds := range map[string]float64{"window": options.Window, "hop": options.Hop} {
		if given(flag) && !(seconds >= shortest && seconds <= audio.MaxSeconds) {
			return cli.Usagef("--%s is from %g to %d seconds, not %g", flag, shortest, audio.MaxSeconds, seconds)
		}
	}
	switch {
	case given("hop") && !given("window"):
		return cli.Usagef("--hop needs --window")
	case options.Taps < 1 || options.Taps > metrics.MaxUnknowns:
		return cli.Usagef("--taps is from 1 to %d, not %d", metrics.MaxUnknowns, options.Taps)
	case options.Threads < 0:
		return cli.Usagef("--threads cannot be negative")
	}
	options.Hop = cmp.Or(options.Hop, options.Window)
	options.BSS = options.BSS || options.Permute || given("window") || given("taps")
	return nil
}
