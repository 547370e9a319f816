package main

import (
	"context"
	"strings"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/spf13/cobra"
)

type workerCall struct {
	nats     natsFlags
	threads  int
	programs []string
}

func init() {
	var call workerCall
	command := &cobra.Command{
		Use:   "worker --nats URL",
		Short: "Do the jobs of sweeps that were submitted to a NATS server",
		Long: `Do the jobs of sweeps that were submitted with 'csiss sweep --nats'.

Songs and results travel through the server, so a worker needs no shared disk.
It takes only jobs of its own version of csiss, and runs until it is stopped,
when it hands back the jobs that it holds.`,
		Example: `  csiss worker --nats nats://server:4222
  csiss worker --nats tls://server:4222 --creds worker.creds --allow-exec ./decode.py`,
		Args: cobra.NoArgs,
		RunE: func(c *cobra.Command, _ []string) error { return call.run(c.Context()) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.IntVar(&call.threads, "threads", 0, "how many jobs to run at once (default one a core)")
	flags.StringArrayVar(&call.programs, "allow-exec", nil, "run the decoder exec:`PROGRAM`, spelled just so, when a job asks; may be repeated")
	call.nats.register(command, "the server's `URL`")
	root.AddCommand(command)
}

func (w *workerCall) run(ctx context.Context) (err error) {
	if w.threads < 0 {
		return cli.Usagef("--threads cannot be negative")
	}
	worker := queue.Worker{Jobs: w.threads, Do: func(ctx context.Context, job sweep.Job) sweep.Outcome {
		return sweep.Do(ctx, job, func(float64) {})
	}}
	for _, program := range w.programs {
		decoder := external.Prefix + strings.TrimPrefix(program, external.Prefix)
		if _, err := sweep.IdentifyTool(ctx, decoder); err != nil {
			return cli.Usagef("--allow-exec: %w", err)
		}
		worker.Offers = append(worker.Offers, decoder)
	}
	if sweep.HasOpus() {
		worker.Offers = append(worker.Offers, sweep.NeedsOpus)
	}
	if worker.Version, err = sweep.Version(); err != nil {
		return err
	}
	w.nats.takeEnvironment()
	connection, err := w.nats.connect(ctx)
	if err != nil {
		return err
	}
	defer connection.Close()
	return connection.Work(ctx, worker)
}
