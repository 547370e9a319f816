package queue

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"sync"
	"time"

	"github.com/csiss/csiss/internal/sweep"
	"github.com/nats-io/nats.go/jetstream"
)

// delivery is a job on lease to this worker.
type delivery struct {
	jetstream.Msg
	lease time.Duration
}

// serve does one job and settles it with the server.
func (s workerRun) serve(ctx context.Context, job delivery) {
	release := job.renewLease()
	again, err := s.attempt(ctx, job)
	release()
	// If an answer below is lost, the lease runs out and the job comes again.
	switch {
	case ctx.Err() != nil:
		s.handBack(job)
	case errors.Is(err, jetstream.ErrBucketNotFound): // its sweep is over
		_ = job.Term()
	case err != nil || again:
		if err != nil {
			s.notice("handing a job back: " + err.Error())
		}
		_ = job.NakWithDelay(job.lease / 30)
	default:
		_ = s.retry(ctx, 0, func() error {
			if err := job.DoubleAck(ctx); !errors.Is(err, context.DeadlineExceeded) { // a server that came back empty never answers
				return err
			}
			return nil
		})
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

// record is what the server knows of a delivered job.
type record struct {
	bucket jetstream.ObjectStore
	key    string
	// The server counts every delivery. Those that workers handed back are
	// counted in an object of the bucket, and are no tries.
	counter           string
	tries, handedBack int
}

func (s workerRun) lookUp(ctx context.Context, job delivery) (r record, err error) {
	at, ok := parseSubject(job.Subject())
	metadata, err := job.Metadata()
	if !ok || err != nil {
		return r, jetstream.ErrBucketNotFound // no submitter of ours waits for it
	}
	r.key, r.counter = at.key, fmt.Sprintf("handed-back/%s/%d", at.key, metadata.Sequence.Stream)
	if r.bucket, err = s.jetStream.ObjectStore(ctx, bucketName(at.sweep)); errors.Is(err, jetstream.ErrInvalidStoreName) {
		return r, jetstream.ErrBucketNotFound
	} else if err != nil {
		return r, err
	}
	if info, err := r.bucket.GetInfo(ctx, r.counter); err == nil {
		r.handedBack, _ = strconv.Atoi(info.Description)
	} else if !errors.Is(err, jetstream.ErrObjectNotFound) {
		return r, err
	}
	r.tries = int(metadata.NumDelivered) - r.handedBack
	return r, nil
}

// handBack returns a job that has done no wrong, as the worker stops.
func (s workerRun) handBack(job delivery) {
	const patience = 5 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	if r, err := s.lookUp(ctx, job); err == nil { // else this delivery counts after all
		_, _ = r.bucket.Put(ctx, jetstream.ObjectMeta{Name: r.counter, Description: strconv.Itoa(r.handedBack + 1)}, bytes.NewReader(nil))
	}
	_ = job.Nak()
}

// attempt runs a job and stores its outcome, unless that is a failure with tries left.
func (s workerRun) attempt(ctx context.Context, job delivery) (again bool, err error) {
	r, err := s.lookUp(ctx, job)
	if err != nil {
		return false, err
	}
	var outcome sweep.Outcome
	if r.tries > maxDeliveries {
		outcome.Error = fmt.Sprintf("%d workers stopped while they had the job; it may need more memory than they have", r.tries-1)
	} else if outcome = s.run(ctx, r.bucket, job.Data()); ctx.Err() != nil {
		return true, nil
	} else if outcome.Error != "" {
		if r.tries < maxTries {
			return true, nil
		}
		outcome.Error += fmt.Sprintf(" (after %d tries)", r.tries)
	}
	return false, s.retry(ctx, 0, func() error {
		data, err := json.Marshal(outcome)
		if err != nil {
			return err
		}
		// A server that came back empty would leave an upload unanswered.
		if _, err := r.bucket.Status(ctx); err != nil {
			return err
		}
		if err = s.upload(ctx, r.bucket, resultObject(r.key), bytes.NewReader(data)); hasCode(err, codeStreamRefuses) && outcome.Excerpt != nil {
			s.notice("the sweep's store on " + s.name + " is full: sending a result without its excerpt")
			outcome.Excerpt = nil
		}
		return err
	})
}
