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
			job.ReportFailure(outcome.Error, s.notice)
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
	target, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(s.download(ctx, bucket, fileObject(file.SHA256), file.Size, target), target.Close())
}
