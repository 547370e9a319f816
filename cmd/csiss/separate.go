package main

import (
	"context"
	"slices"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/restore"
	"github.com/csiss/csiss/restore/separate"
	"github.com/spf13/cobra"
)

// separateFlags are those of both ways to separate.
type separateFlags struct {
	request  restore.Request
	options  separate.BlindOptions
	method   string
	activity restore.Activity
}

func init() {
	f := separateFlags{request: restore.Request{Folder: true}}
	command := &cobra.Command{
		Use:   "separate [--sources N | --activity FILE] IN -o FOLDER",
		Short: "Split an ordinary recording into its voices and instruments",
		Long: `Split an ordinary recording, which has no stems packed inside, into its sources:
the voices and instruments that were mixed. The files add up to the recording.
Expect a much rougher result than the stems of a packed song.

By default the sources of a stereo recording are told apart by where they stand
between the loudspeakers, and are numbered from left to right. Instruments that
share a place, as voice and bass often do, come out together.

With --activity, the sources of a mono or stereo recording are told apart by when
each is silent. The file is a label track exported from Audacity, or a table with
a start, an end and a name on each line: 0,12.5,vocals says that the vocals are
silent for the first 12.5 seconds.`,
		Example: "  csiss separate --sources 3 song.wav -o parts\n  csiss separate --activity silences.txt --declip song.wav -o parts",
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			f.request.Input = args[0]
			if slices.ContainsFunc([]string{"activity", "playing", "declip", "threshold"}, command.Flags().Changed) {
				return f.byActivity(command)
			}
			return f.blindly(command.Context())
		},
	}
	addRequestFlags(command, &f.request)
	flags := command.Flags()
	flags.IntVar(&f.options.Sources, "sources", 3, "separate `N` sources by their places in a stereo mixture")
	flags.StringVar(&f.method, "method", separate.KLNTF.String(), "for research: the `METHOD` of separating by place, which is kl-ntf, is-ntf, kl-cntf or is-cntf")
	flags.BoolVar(&f.options.Published, "published", false, "for research: run the method exactly as its paper does, which is slower and separates less well")
	flags.IntVar(&f.options.Components, "components", 0, "describe each source by `N` spectra (default 12, or 8 with --activity; with --published, 3 or 5)")
	flags.IntVar(&f.options.Starts, "starts", 0, "fit `N` models from random starts, and keep the best, or with --activity their mean (default 4; with --published, 10 or 1)")
	flags.IntVar(&f.options.Iterations, "iterations", 0, "improve the model `N` times (default 160, or 50 with --activity; with --published, 1000 or 100)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "`NUMBER` that chooses the random starts")
	flags.StringVar(&f.activity.Path, "activity", "", "separate by when each source is silent, as the labels in `FILE` say")
	flags.BoolVar(&f.activity.Playing, "playing", false, "take the labels of --activity to say when each source plays, not when it is silent")
	flags.BoolVar(&f.activity.Declip, "declip", false, "with --activity, also restore the peaks of a clipped recording")
	addThresholdFlag(command, &f.activity.Threshold)
	root.AddCommand(command)
}

func (f separateFlags) blindly(ctx context.Context) (err error) {
	if f.options.Method, err = separate.ParseMethod(f.method); err != nil {
		return cli.Usagef("%w", err)
	}
	if err := f.options.Validate(); err != nil {
		return cli.Usagef("%w", err)
	}
	return restore.SeparateBlindly(ctx, f.request, f.options)
}

func (f separateFlags) byActivity(command *cobra.Command) error {
	options := separate.ActivityOptions{
		Published: f.options.Published, Components: f.options.Components, Starts: f.options.Starts,
		Iterations: f.options.Iterations, Seed: f.options.Seed,
	}
	given := command.Flags().Changed
	if given("sources") {
		f.activity.Sources = f.options.Sources
	}
	switch err := options.Validate(); {
	case !given("activity"):
		return cli.Usagef("--playing, --declip and --threshold need --activity FILE; to separate a clipped recording by place, run 'csiss declip' on it first")
	case given("method"):
		return cli.Usagef("--method does not apply with --activity")
	case given("threshold") && !f.activity.Declip:
		return cli.Usagef("--threshold needs --declip")
	case given("sources") && (f.activity.Sources < 2 || f.activity.Sources > separate.MaxSources):
		return cli.Usagef("--sources must be between 2 and %d", separate.MaxSources)
	case err != nil:
		return cli.Usagef("%w", err)
	}
	if err := checkLabelsFlag("--activity", f.activity.Path, f.request.Input); err != nil {
		return err
	}
	return restore.SeparateByActivity(command.Context(), f.request, f.activity, options)
}
