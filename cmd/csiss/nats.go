package main

import (
	"cmp"
	"context"
	"os"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/sweep/queue"
	"github.com/spf13/cobra"
)

// natsFlags reach a NATS server. They and their environment variables are those of the nats command.
type natsFlags struct{ queue.Access }

type natsSetting struct {
	value                 *string
	flag, variable, usage string
}

func (n *natsFlags) settings() []natsSetting {
	return []natsSetting{
		{&n.User, "user", "NATS_USER", "NATS user `NAME`"},
		{&n.Password, "password", "NATS_PASSWORD", "that user's `PASSWORD`"},
		{&n.Token, "token", "NATS_TOKEN", "NATS `TOKEN`"},
		{&n.Credentials, "creds", "NATS_CREDS", "NATS credentials `FILE`"},
		{&n.NKey, "nkey", "NATS_NKEY", "`FILE` with an NKey seed"},
		{&n.TLSCert, "tlscert", "NATS_CERT", "`FILE` with a TLS client certificate"},
		{&n.TLSKey, "tlskey", "NATS_KEY", "`FILE` with its key"},
		{&n.TLSCA, "tlsca", "NATS_CA", "`FILE` with the authority of the server's certificate"},
	}
}

func (n *natsFlags) register(command *cobra.Command, usage string) {
	flags := command.Flags()
	flags.StringVar(&n.URL, "nats", "", usage)
	for _, s := range n.settings() {
		// The variable is not the flag's default, which --help would print.
		flags.StringVar(s.value, s.flag, "", s.usage+" (or $"+s.variable+")")
	}
	flags.BoolVar(&n.TLSFirst, "tlsfirst", false, "do the TLS handshake before the server's greeting")
}

// takeEnvironment fills in what no flag gave. It then removes the variables, so
// that an outside decoder cannot print them into an error, and so into a report.
func (n *natsFlags) takeEnvironment() {
	for _, s := range n.settings() {
		*s.value = cmp.Or(*s.value, os.Getenv(s.variable))
		os.Unsetenv(s.variable)
	}
	os.Unsetenv("NATS_URL")
}

func (n *natsFlags) connect(ctx context.Context) (*queue.Connection, error) {
	if n.URL == "" {
		return nil, cli.Usagef("name the server with --nats, such as nats://HOST:4222")
	}
	return queue.Connect(ctx, n.Access, cli.Notice)
}
