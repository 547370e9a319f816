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
		Short: "Split a mixture into sources, with no stream to help",
		Long: `Split a mixture into sources, with no stream to help. The files that it writes
sum to the mixture.

With --sources, the sources of a stereo mixture are told apart by their places
between the loudspeakers, and numbered from left to right. Instruments that
share a place come out together.

With --activity, those of any mixture are told apart by when each is silent.
The file is Audacity's label export, or a table with a start and an end in
seconds and a source's name on each line. Then each source gets 8 components
and 4 starts of 50 iterations are averaged; published, 5, 1 and 100.`,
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
	flags.StringVar(&f.method, "method", separate.KLNTF.String(), "kl-ntf, is-ntf, kl-cntf or is-cntf")
	flags.BoolVar(&f.options.Published, "published", false, "run the method exactly as its paper does: slower, and worse")
	flags.IntVar(&f.options.Components, "components", 0, "give each source `N` components (default 12; published, 3)")
	flags.IntVar(&f.options.Starts, "starts", 0, "keep the best of `N` random starts (default 4; published, 10)")
	flags.IntVar(&f.options.Iterations, "iterations", 0, "update each start `N` times (default 100; published, 1000)")
	flags.Uint64Var(&f.options.Seed, "seed", 0, "seed of the random starts")
	flags.StringVar(&f.activity.Path, "activity", "", "separate by when each source is silent, as the labels in `FILE` say")
	flags.BoolVar(&f.activity.Playing, "playing", false, "the labels of --activity say when each source plays instead")
	flags.BoolVar(&f.activity.Declip, "declip", false, "with --activity, mend the clipping by the model that separates")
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
		return cli.Usagef("--playing, --declip and --threshold need --activity FILE; before a blind separation, run 'csiss declip'")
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
