package queue

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/csiss/csiss/internal/app/cli"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Access says where the server is and how to get in. No message ever holds any of its secrets.
type Access struct {
	URL                    string // or several, with commas
	User, Password, Token  string
	Credentials, NKey      string // files
	TLSCert, TLSKey, TLSCA string // files
	TLSFirst               bool   // the handshake comes before the server's greeting
}

// AccessSetting is a field of Access, with the flag and the environment variable that the nats command has for it.
type AccessSetting struct {
	Value                 *string
	Flag, Variable, Usage string
}

// Settings lists the fields that the environment may give.
func (a *Access) Settings() []AccessSetting {
	return []AccessSetting{
		{&a.User, "user", "NATS_USER", "NATS user `NAME`"},
		{&a.Password, "password", "NATS_PASSWORD", "that user's `PASSWORD`"},
		{&a.Token, "token", "NATS_TOKEN", "NATS `TOKEN`"},
		{&a.Credentials, "creds", "NATS_CREDS", "NATS credentials `FILE`"},
		{&a.NKey, "nkey", "NATS_NKEY", "`FILE` with an NKey seed"},
		{&a.TLSCert, "tlscert", "NATS_CERT", "`FILE` with a TLS client certificate"},
		{&a.TLSKey, "tlskey", "NATS_KEY", "`FILE` with its key"},
		{&a.TLSCA, "tlsca", "NATS_CA", "`FILE` with the authority of the server's certificate"},
	}
}

// TakeEnvironment fills in what no flag gave. It then removes the variables, so
// that an outside decoder cannot print them into an error, and so into a report.
func (a *Access) TakeEnvironment() {
	for _, s := range a.Settings() {
		*s.Value = cmp.Or(*s.Value, os.Getenv(s.Variable))
		os.Unsetenv(s.Variable)
	}
	os.Unsetenv("NATS_URL")
}

// Connection is a link to a NATS server that mends itself when it breaks.
type Connection struct {
	conn      *nats.Conn
	jetStream jetstream.JetStream
	name      string // for messages: without credentials
	notice    func(string)

	stallTimeout time.Duration // tests shorten it
}

// Connect reaches a server that has JetStream. notice takes remarks for the user.
func Connect(ctx context.Context, access Access, notice func(string)) (*Connection, error) {
	if access.URL == "" {
		return nil, cli.Usagef("name the server with --nats, such as nats://HOST:4222")
	}
	hosts, err := access.hosts()
	if err != nil {
		return nil, err
	}
	c := &Connection{name: "the NATS server at " + hosts, notice: notice, stallTimeout: stallTimeout}
	options, err := access.options()
	if err != nil {
		return nil, err
	}
	options = append(options,
		nats.Name("csiss"),
		nats.MaxReconnects(-1),
		nats.PingInterval(stallTimeout/2), // so a dead link is dropped soon after a transfer stalls on it
		nats.ReconnectWait(2*pollInterval),
		nats.ReconnectBufSize(-1), // a step fails at once and is tried again, not sent late
		nats.NoCallbacksAfterClientClose(),
		nats.DisconnectErrHandler(func(*nats.Conn, error) { notice("lost " + c.name + "; trying again") }),
		nats.ReconnectHandler(func(*nats.Conn) { notice(c.name + " is back") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) { // the step itself would only time out
				notice(fmt.Sprintf("%s: %v", c.name, err))
			}
		}),
	)
	// A server that was started together with us needs a moment.
	const startingTime = 3 * time.Second
	for began := time.Now(); ; pause(ctx, pollInterval) {
		c.conn, err = nats.Connect(access.URL, options...)
		if !errors.Is(err, nats.ErrNoServers) || time.Since(began) > startingTime || ctx.Err() != nil {
			break
		}
	}
	if err != nil {
		return nil, fmt.Errorf("cannot connect to %s: %w; check the address, the credentials and the TLS flags", hosts, err)
	}
	if c.jetStream, err = jetstream.New(c.conn); err == nil {
		_, err = c.jetStream.AccountInfo(ctx)
	}
	if err != nil {
		c.Close()
		return nil, fmt.Errorf("%s offers no JetStream (%w): start it with --jetstream", c.name, err)
	}
	return c, nil
}

// Close ends the connection.
func (c *Connection) Close() { c.conn.Close() }

// hosts returns the servers' addresses alone. It also vets the URLs, because
// the errors of net/url and net quote what they cannot read, passwords included.
func (a Access) hosts() (string, error) {
	var hosts []string
	for piece := range strings.SplitSeq(a.URL, ",") {
		piece = strings.TrimSpace(piece)
		if !strings.Contains(piece, "://") {
			piece = "nats://" + piece
		}
		parsed, err := url.Parse(piece)
		// With credentials in some URLs only, a comma may be part of a password.
		if err != nil || parsed.Hostname() == "" || strings.Contains(a.URL, "@") != (parsed.User != nil) ||
			strings.Contains(parsed.Path+parsed.RawQuery+parsed.Fragment, "@") {
			return "", errors.New("the NATS URL is not like nats://HOST:PORT (it is not shown, in case it holds a password); " +
				"give credentials by --user and --password, or percent-encode them in each URL")
		}
		hosts = append(hosts, parsed.Host)
	}
	return strings.Join(hosts, ", "), nil
}

func (a Access) options() ([]nats.Option, error) {
	for flag, path := range map[string]string{"--creds": a.Credentials, "--nkey": a.NKey, "--tlskey": a.TLSKey} {
		// The system's error would quote the argument, which may be the key itself.
		if _, err := os.Stat(path); path != "" && err != nil {
			return nil, fmt.Errorf("%s must name a file: %w", flag, errors.Unwrap(err))
		}
	}
	var options []nats.Option
	switch {
	case a.Password != "" && a.User == "":
		return nil, errors.New("a password needs --user")
	case a.Password != "":
		options = append(options, nats.UserInfo(a.User, a.Password))
	case a.User != "": // a token, as the nats command takes it
		options = append(options, nats.Token(a.User))
	}
	if a.Token != "" {
		options = append(options, nats.Token(a.Token))
	}
	if a.Credentials != "" {
		options = append(options, nats.UserCredentials(a.Credentials))
	}
	if a.NKey != "" {
		option, err := nats.NkeyOptionFromSeed(a.NKey)
		if err != nil {
			return nil, fmt.Errorf("--nkey %s: %w", a.NKey, err)
		}
		options = append(options, option)
	}
	if (a.TLSCert == "") != (a.TLSKey == "") {
		return nil, errors.New("--tlscert and --tlskey go together")
	}
	if a.TLSCert != "" {
		options = append(options, nats.ClientCert(a.TLSCert, a.TLSKey))
	}
	if a.TLSCA != "" {
		options = append(options, nats.RootCAs(a.TLSCA))
	}
	if a.TLSFirst {
		options = append(options, nats.TLSHandshakeFirst())
	}
	return options, nil
}
