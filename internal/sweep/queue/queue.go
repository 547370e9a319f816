// Package queue spreads a sweep's jobs over machines with NATS JetStream.
//
// Jobs wait in one work-queue stream, each under a subject of its own,
// csiss.jobs.LANE.SWEEP.KEY, where the server admits one message at a time.
// A lane holds the jobs that one kind of worker can do, and has one consumer,
// which leases them out. Songs and results travel through an object store that
// belongs to the sweep. A worker stores a result before it acknowledges the
// job, so a job that is neither queued nor answered is missing, and the
// submitter queues it. That one rule covers a first run, every restart, and what
// the server loses in a power cut. Nothing relies on its detection of duplicates.
package queue

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	streamName       = "CSISS_JOBS"
	jobsSubject      = "csiss.jobs"
	discoverySubject = "csiss.workers"

	// maxTries is how often a job runs before its error is reported.
	maxTries = 3
	// maxDeliveries ends a job that takes its workers down with it. A worker that stops in good order does not count.
	maxDeliveries = 5
	// lifetime is when the server forgets a sweep that nobody came back for.
	lifetime = 30 * 24 * time.Hour

	// DefaultLease is how long a silent worker keeps its job.
	DefaultLease = 30 * time.Second
	pollInterval = 200 * time.Millisecond
)

// lane names a kind of job by what it takes to run it.
type lane struct {
	Version string `json:"version"`
	Needs   string `json:"needs"` // as sweep.Setting.Needs
}

// id is the lane's token in subjects, and the name of its consumer.
func (l lane) id() string {
	sum := sha256.Sum256([]byte(l.Version + "\x00" + l.Needs))
	return hex.EncodeToString(sum[:12])
}

// address is where a job waits.
type address struct{ lane, sweep, key string }

func (a address) subject() string {
	return strings.Join([]string{jobsSubject, a.lane, a.sweep, a.key}, ".")
}

func parseSubject(subject string) (address, bool) {
	tokens := strings.Split(strings.TrimPrefix(subject, jobsSubject+"."), ".")
	if len(tokens) != 3 {
		return address{}, false
	}
	return address{tokens[0], tokens[1], tokens[2]}, true
}

func bucketName(sweepID string) string  { return "csiss-" + sweepID }
func bucketStream(bucket string) string { return "OBJ_" + bucket }
func fileObject(digest string) string   { return "file/" + digest }
func resultObject(key string) string    { return "result/" + key }

// openLane makes the consumer that leases out a lane's jobs.
func openLane(ctx context.Context, stream jetstream.Stream, l lane, lease time.Duration) error {
	_, err := stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
		Durable:       l.id(),
		FilterSubject: jobsSubject + "." + l.id() + ".>",
		AckPolicy:     jetstream.AckExplicitPolicy,
		AckWait:       lease,
		// Past a limit of its own the server would stop delivering without
		// telling the submitter, so the workers count the deliveries.
		MaxDeliver:        -1,
		MaxAckPending:     -1, // the default would cap a cluster at 1000 cores
		InactiveThreshold: lifetime,
	})
	return err
}

// retry calls step until it succeeds, waiting out a server that is away for
// up to patience, or for ever if that is zero.
func (c *Connection) retry(ctx context.Context, patience time.Duration, step func() error) error {
	const attempts = 5 // while connected: JetStream comes up later than the connection
	lastSeen := time.Now()
	for failures := 0; ; {
		err := step()
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return ctx.Err()
		case c.conn.IsClosed():
			return fmt.Errorf("%s closed the connection: %w", c.name, errors.Join(c.conn.LastError(), nats.ErrConnectionClosed))
		case c.conn.IsConnected():
			lastSeen = time.Now()
			if failures++; failures == attempts {
				return fmt.Errorf("%s: %w", c.name, err)
			}
		case patience > 0 && time.Since(lastSeen) > patience:
			return fmt.Errorf("%s has been away for %v", c.name, patience)
		}
		pause(ctx, pollInterval<<failures)
	}
}

func pause(ctx context.Context, duration time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(duration):
	}
}

// whileConnected returns a context that also ends when the server goes away,
// for steps that would otherwise wait out a long deadline.
func (c *Connection) whileConnected(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	lost := c.conn.StatusChanged(nats.RECONNECTING, nats.CLOSED)
	go func() {
		defer c.conn.RemoveStatusListener(lost)
		select {
		case <-lost:
			cancel()
		case <-ctx.Done():
		}
	}()
	return ctx, cancel
}
