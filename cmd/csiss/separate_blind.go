package main

import (
	"errors"
	"fmt"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/restore/separate"
	"github.com/spf13/cobra"
)

var blindFlags struct {
	separate.BlindOptions
	method string
}

func init() {
	flags := separateCommand.Flags()
	flags.IntVar(&blindFlags.Sources, "sources", 3, "separate `N` sources by their places in a stereo mixture")
	flags.StringVar(&blindFlags.method, "method", separate.KLNTF.String(), "kl-ntf, is-ntf, kl-cntf or is-cntf")
	flags.BoolVar(&blindFlags.Published, "published", false, "run the method exactly as its paper does: slower, and worse")
	flags.IntVar(&blindFlags.Components, "components", 0, "give each source `N` components (default 12; published, 3)")
	flags.IntVar(&blindFlags.Starts, "starts", 0, "keep the best of `N` random starts (default 4; published, 10)")
	flags.IntVar(&blindFlags.Iterations, "iterations", 0, "update each start `N` times (default 100; published, 1000)")
	flags.Uint64Var(&blindFlags.Seed, "seed", 0, "seed of the random starts")
}

func sourceName(i int) string { return fmt.Sprintf("source%d", i+1) }

func separateBlindly(command *cobra.Command, input string) (err error) {
	options := blindFlags.BlindOptions
	if options.Method, err = separate.ParseMethod(blindFlags.method); err != nil {
		return cli.Usagef("%w", err)
	}
	if err := options.Validate(); err != nil {
		return cli.Usagef("%w", err)
	}
	names := make([]string, options.Sources)
	for i := range names {
		names[i] = sourceName(i)
	}
	var positions []separate.Position
	err = separateFlags.run(command.Context(), "separating", input, func(j *job) (err error) {
		if err := j.create(names...); err != nil {
			return err
		}
		options.Threads, options.Progress = separateFlags.threads, j.progress.Set
		positions, err = separate.Blind(command.Context(), j.clip, options, j.write)
		if errors.Is(err, separate.ErrNoSpatialCue) {
			return fmt.Errorf("%w\nTo separate it by when each source plays, give --activity FILE", err)
		}
		return err
	})
	if err != nil {
		return err
	}
	for i, position := range positions {
		left, right := position.Gains()
		separateFlags.say(command, "%s.wav  position %5.1f°  gains %5.2f %5.2f  %v", names[i], float64(position), left, right, position)
	}
	separateFlags.noticeLeftover(sourceName(len(names)))
	return nil
}
