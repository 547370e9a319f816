package main

import (
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/spf13/cobra"
)

// addNATSFlags adds the flags that reach a NATS server. usage describes --nats.
func addNATSFlags(command *cobra.Command, access *queue.Access, usage string) {
	flags := command.Flags()
	flags.StringVar(&access.URL, "nats", "", usage)
	for _, s := range access.Settings() {
		// The variable is not the flag's default, which --help would print.
		flags.StringVar(s.Value, s.Flag, "", s.Usage+" (or $"+s.Variable+")")
	}
	flags.BoolVar(&access.TLSFirst, "tlsfirst", false, "do the TLS handshake before the server's greeting")
}
