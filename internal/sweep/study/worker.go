package study

import (
	"context"
	"strings"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/app/external"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/csiss/csiss/internal/sweep/queue"
)

// Worker is one command line of csiss worker.
type Worker struct {
	Access   queue.Access
	Threads  int
	Programs []string // the outside decoders that it may run
}

// Run does the jobs of studies until the context ends.
func (w *Worker) Run(ctx context.Context) (err error) {
	if w.Threads < 0 {
		return cli.Usagef("--threads cannot be negative")
	}
	worker := queue.Worker{Jobs: w.Threads, Do: func(ctx context.Context, job sweep.Job) sweep.Outcome {
		return sweep.Do(ctx, job, func(float64) {})
	}}
	for _, program := range w.Programs {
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
	w.Access.TakeEnvironment()
	connection, err := queue.Connect(ctx, w.Access, cli.Notice)
	if err != nil {
		return err
	}
	defer connection.Close()
	return connection.Work(ctx, worker)
}
