package queue

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/sweep"
	"github.com/nats-io/nats.go/jetstream"
)

// Worker says which jobs to take, and how to do them.
type Worker struct {
	Version string
	Offers  []string // the values of sweep.Setting.Needs that this machine can and may meet
	Jobs    int      // at once; 0 means one a core
	Do      func(context.Context, sweep.Job) sweep.Outcome
}

// workerRun is one run of a Worker.
type workerRun struct {
	Worker
	*Connection
	files *cache
}

// Work does jobs until the context ends, and then hands back those under way.
func (c *Connection) Work(ctx context.Context, w Worker) error {
	folder, err := os.MkdirTemp("", "csiss-worker")
	if err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	calls, err := c.answerDiscovery(w)
	if err != nil {
		return err
	}
	defer calls.Unsubscribe()
	defer c.conn.FlushTimeout(time.Second) // the jobs handed back

	ctx, stop := context.WithCancel(ctx)
	var running sync.WaitGroup
	defer running.Wait()
	defer stop()
	s := workerRun{w, c, newCache(folder)}
	slots := make(chan struct{}, parallel.Workers(w.Jobs))
	c.notice(fmt.Sprintf("csiss %s takes jobs from %s, %d at a time", w.Version, c.name, cap(slots)))
	for {
		select {
		case slots <- struct{}{}:
		case <-ctx.Done():
			return nil
		}
		job, err := s.next(ctx)
		if ctx.Err() != nil && job.Msg == nil {
			return nil
		} else if err != nil {
			return err
		}
		running.Go(func() {
			defer func() { <-slots }()
			s.serve(ctx, job)
		})
	}
}

// delivery is a job on lease to this worker.
type delivery struct {
	jetstream.Msg
	lease time.Duration
}

// next waits for a job. The rarer lanes come first, as fewer workers serve them.
func (s workerRun) next(ctx context.Context) (job delivery, err error) {
	for ; ctx.Err() == nil; pause(ctx, 2*pollInterval) {
		for _, needs := range append(s.Offers[:len(s.Offers):len(s.Offers)], "") {
			err := s.retry(ctx, 0, func() (err error) {
				job, err = s.take(ctx, lane{s.Version, needs})
				return err
			})
			if err != nil || job.Msg != nil {
				return job, err
			}
		}
	}
	return delivery{}, ctx.Err()
}

// take returns a job of a lane, if one is waiting.
func (s workerRun) take(ctx context.Context, l lane) (delivery, error) {
	consumer, err := s.jetStream.Consumer(ctx, streamName, l.id())
	if errors.Is(err, jetstream.ErrStreamNotFound) || errors.Is(err, jetstream.ErrConsumerNotFound) {
		return delivery{}, nil // nobody has submitted to it yet
	} else if err != nil {
		return delivery{}, err
	}
	batch, err := consumer.FetchNoWait(1)
	if err != nil {
		return delivery{}, err
	}
	if message := <-batch.Messages(); message != nil {
		return delivery{message, consumer.CachedInfo().Config.AckWait}, nil
	}
	return delivery{}, batch.Error()
}

// serve does one job and settles it with the server.
func (s workerRun) serve(ctx context.Context, job delivery) {
	release := job.renewLease()
	again, err := s.attempt(ctx, job)
	release()
	// If an answer below is lost, the lease runs out and the job comes again.
	switch {
	case ctx.Err() != nil:
		_ = job.Nak()
	case errors.Is(err, jetstream.ErrBucketNotFound): // its sweep is over
		_ = job.Term()
	case err != nil || again:
		if err != nil {
			s.notice("handing a job back: " + err.Error())
		}
		_ = job.NakWithDelay(job.lease / 30)
	default:
		_ = s.retry(ctx, 0, func() error { return job.DoubleAck(ctx) })
	}
}

// renewLease keeps the job until release is called.
func (d delivery) renewLease() (release func()) {
	ctx, cancel := context.WithCancel(context.Background())
	var renewing sync.WaitGroup
	renewing.Go(func() {
		for pause(ctx, d.lease/4); ctx.Err() == nil; pause(ctx, d.lease/4) {
			_ = d.InProgress() // three may be lost before the lease is
		}
	})
	return func() {
		cancel()
		renewing.Wait()
	}
}

// attempt runs a job and stores its outcome, unless that is a failure with tries left.
func (s workerRun) attempt(ctx context.Context, job delivery) (again bool, err error) {
	at, ok := parseSubject(job.Subject())
	metadata, err := job.Metadata()
	if !ok || err != nil {
		return false, jetstream.ErrBucketNotFound // no submitter of ours waits for it
	}
	bucket, err := s.jetStream.ObjectStore(ctx, bucketName(at.sweep))
	if errors.Is(err, jetstream.ErrInvalidStoreName) {
		return false, jetstream.ErrBucketNotFound
	} else if err != nil {
		return false, err
	}

	var outcome sweep.Outcome
	if tries := metadata.NumDelivered; tries > maxDeliveries {
		outcome.Error = fmt.Sprintf("%d workers stopped while they had the job; it may need more memory than they have", tries-1)
	} else if outcome = s.run(ctx, bucket, job.Data()); ctx.Err() != nil {
		return true, nil
	} else if outcome.Error != "" {
		if tries < maxTries {
			return true, nil
		}
		outcome.Error += fmt.Sprintf(" (after %d tries)", tries)
	}
	data, err := json.Marshal(outcome)
	if err != nil {
		return false, err
	}
	return false, s.retry(ctx, 0, func() error {
		_, err := bucket.PutBytes(ctx, resultObject(at.key), data)
		return err
	})
}

// run fetches a job's song and does the job.
func (s workerRun) run(ctx context.Context, bucket jetstream.ObjectStore, data []byte) (outcome sweep.Outcome) {
	var job sweep.Job
	if err := json.Unmarshal(data, &job); err != nil {
		return sweep.Outcome{Error: "the job is unreadable: " + err.Error()}
	}
	defer func() {
		switch {
		case outcome.Error == "":
			s.notice(fmt.Sprintf("done: %v", job))
		case ctx.Err() == nil:
			s.notice(fmt.Sprintf("failed: %v: %s", job, outcome.Error))
		}
	}()
	// The lane is the submitter's word; what runs here is decided by the job itself.
	if reason := s.refusal(lane{s.Version, job.Setting.Needs()}); reason != "" {
		return sweep.Outcome{Error: reason}
	}
	s.notice(fmt.Sprintf("starting: %v", job))
	for i, file := range job.Song.Files {
		path, release, err := s.files.get(file, func(path string) error {
			return s.retry(ctx, 0, func() error { return s.fetchFile(ctx, bucket, file, path) })
		})
		if err != nil {
			return sweep.Outcome{Error: fmt.Sprintf("fetching %s: %v", file.Name, err)}
		}
		defer release()
		job.Song.Files[i].Path = path
	}
	s.files.evict()
	return s.Do(ctx, job)
}

func (s workerRun) fetchFile(ctx context.Context, bucket jetstream.ObjectStore, file sweep.File, path string) error {
	ctx, stop := s.whileConnected(ctx)
	defer stop()
	target, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(download(ctx, bucket, fileObject(file.SHA256), file.Size, target), target.Close())
}
