// Package cli holds what the three commands share: exit statuses, signals,
// messages and the progress bar.
package cli

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"
)

// Exit statuses other than success.
const (
	exitFailed    = 1
	exitWrongCall = 2
)

// usageError is a wrong call, as opposed to work that failed.
type usageError struct{ error }

// Usagef returns an error that makes the command exit with status 2.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}

// execute is replaced under the build tag "manual".
var execute = run

// Main runs a command tree and exits. The commands' context is cancelled by
// Ctrl-C or a request to terminate, so that they can remove what they began.
func Main(root *cobra.Command) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	// A closed pipe must come back as an error, not kill us before we clean up.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	status := execute(ctx, root)
	stop()
	os.Exit(status)
}

func run(ctx context.Context, root *cobra.Command) int {
	root.Version = Version()
	root.SilenceErrors, root.SilenceUsage = true, true
	// Cobra checks flags and arguments before RunE, so an error from before
	// then is a wrong call.
	started := false
	markStart(root, &started)

	command, err := root.ExecuteContextC(ctx)
	clearProgress()
	switch {
	case err == nil:
		return 0
	case !started || errors.As(err, new(usageError)):
		fmt.Fprintf(os.Stderr, "%s: %s\nRun '%s --help' for usage.\n", root.Name(), printableLines(err.Error()), command.CommandPath())
		return exitWrongCall
	case ctx.Err() != nil:
		fmt.Fprintf(os.Stderr, "%s: interrupted\n", root.Name())
	default:
		fmt.Fprintf(os.Stderr, "%s: %s\n", root.Name(), printableLines(err.Error()))
	}
	return exitFailed
}

func markStart(command *cobra.Command, started *bool) {
	if work := command.RunE; work != nil {
		command.RunE = func(c *cobra.Command, args []string) error {
			*started = true
			return work(c, args)
		}
	} else if command.HasSubCommands() {
		// Left alone, cobra answers a missing or mistyped subcommand with help and success.
		command.RunE = func(c *cobra.Command, args []string) error {
			if len(args) > 0 {
				return Usagef("unknown command %q for %q", args[0], c.CommandPath())
			}
			fmt.Fprintln(os.Stderr, c.UsageString())
			return Usagef("name one of the commands")
		}
	}
	for _, child := range command.Commands() {
		markStart(child, started)
	}
}
