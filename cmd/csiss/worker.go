package main

import (
	"github.com/csiss/csiss/internal/sweep/study"
	"github.com/spf13/cobra"
)

func init() {
	var call study.Worker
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
		RunE: func(c *cobra.Command, _ []string) error { return call.Run(c.Context()) },
	}
	flags := command.Flags()
	flags.SortFlags = false
	flags.IntVar(&call.Threads, "threads", 0, "how many jobs to run at once (default one a core)")
	flags.StringArrayVar(&call.Programs, "allow-exec", nil, "run the decoder exec:`PROGRAM`, spelled just so, when a job asks; may be repeated")
	addNATSFlags(command, &call.Access, "the server's `URL`")
	root.AddCommand(command)
}
