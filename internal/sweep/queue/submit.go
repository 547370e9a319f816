package queue

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"

	"github.com/csiss/csiss/internal/sweep"
	"github.com/nats-io/nats.go/jetstream"
)

// maxOutcomeBytes is above the excerpts of the largest song.
const maxOutcomeBytes = 256 << 20

// Submitter runs a sweep's jobs on workers. It is a sweep.Runner.
type Submitter struct {
	Connection *Connection
	Version    string        // only workers of this version get the jobs
	Lease      time.Duration // 0 means DefaultLease
	Patience   time.Duration // how long to go on with no worker or no server; 0 means for ever
}

// submission is one run of a Submitter.
type submission struct {
	Submitter
	sweep.Batch
	open       []openJob       // without an outcome yet, in the batch's order
	uploaded   map[string]bool // by this run; an earlier one may have been cut short
	stream     jetstream.Stream
	bucket     jetstream.ObjectStore
	noticeOnce func(string)

	lastDiscovery, lastServed time.Time
}

type openJob struct {
	sweep.Job
	at address
}

// Run queues the jobs that are not queued yet and collects every outcome once.
// If it is interrupted the jobs stay queued, and a later Run with the same
// batch ID takes up what the workers did meanwhile.
func (s Submitter) Run(ctx context.Context, batch sweep.Batch) error {
	c := s.Connection
	run := &submission{Submitter: s, Batch: batch, uploaded: map[string]bool{}, noticeOnce: once(c.notice), lastServed: time.Now()}
	for _, job := range batch.Jobs {
		run.open = append(run.open, openJob{job, address{run.laneOf(job).id(), batch.ID, job.Key()}})
	}
	for len(run.open) > 0 {
		var rest time.Duration
		var finished []finishedJob
		err := c.retry(ctx, s.Patience, func() (err error) {
			if finished, rest, err = run.reconcile(ctx); err != nil {
				run.stream = nil // the server may have come back empty
			}
			return err
		})
		if err == nil {
			err = run.deliver(ctx, finished)
		}
		if err != nil {
			return err
		}
		if len(finished) > 0 {
			run.lastServed = time.Now()
		} else if run.waitedTooLong() {
			return run.giveUp()
		} else {
			pause(ctx, rest)
		}
	}
	if err := run.cleanUp(ctx); err != nil {
		c.notice(fmt.Sprintf("could not remove the sweep's files from %s: %v", c.name, err))
	}
	return nil
}

func (s *submission) laneOf(job sweep.Job) lane { return lane{s.Version, job.Setting.Needs()} }

func (s *submission) lanes() []lane {
	var lanes []lane
	for _, job := range s.open {
		if l := s.laneOf(job.Job); !slices.Contains(lanes, l) {
			lanes = append(lanes, l)
		}
	}
	return lanes
}

func (s *submission) subjects() string { return address{"*", s.ID, "*"}.subject() }

// prepare makes whatever the server lacks.
func (s *submission) prepare(ctx context.Context) (err error) {
	if s.stream, err = s.Connection.openStream(ctx); err != nil {
		return err
	}
	for _, l := range s.lanes() {
		if err := openLane(ctx, s.stream, l, cmp.Or(s.Lease, DefaultLease)); err != nil {
			return err
		}
	}
	s.bucket, err = s.openBucket(ctx)
	return err
}

// finishedJob is a job whose outcome is in hand.
type finishedJob struct {
	openJob
	outcome sweep.Outcome
}

// reconcile compares the server with the open jobs. It fetches some outcomes,
// queues the missing jobs of one song, and drops jobs that are no longer
// wanted. rest is how long to wait before the next round.
func (s *submission) reconcile(ctx context.Context) (finished []finishedJob, rest time.Duration, err error) {
	const mostOutcomes = 16 // in memory at once
	if s.stream == nil {
		if err := s.prepare(ctx); err != nil {
			return nil, 0, err
		}
	}
	began := time.Now()
	queued, stored, err := s.list(ctx)
	if err != nil {
		return nil, 0, err
	}
	rest = max(pollInterval, 5*time.Since(began)) // a large sweep must not keep the server busy with listings

	var missing []openJob
	for _, job := range s.open {
		switch {
		case queued[job.at.subject()] > 0:
			delete(queued, job.at.subject())
		case !stored[resultObject(job.at.key)]:
			if len(missing) == 0 || missing[0].Song.Name == job.Song.Name {
				missing = append(missing, job)
			}
		case len(finished) < mostOutcomes:
			outcome, err := s.fetch(ctx, job)
			if err != nil {
				return nil, 0, err
			}
			finished = append(finished, finishedJob{job, outcome})
		}
	}
	for unwanted := range queued {
		if err := s.stream.Purge(ctx, jetstream.WithPurgeSubject(unwanted)); err != nil {
			return nil, 0, err
		}
	}
	for _, job := range missing {
		switch queued, err := s.enqueue(ctx, job); {
		case errors.As(err, new(*os.PathError)):
			finished = append(finished, finishedJob{job, sweep.Outcome{Error: err.Error()}}) // the song's fault, not the server's
		case err != nil && len(finished) == 0:
			return nil, 0, err
		case !queued: // collecting what is finished may make room
			return finished, rest, nil
		default:
			rest, s.lastServed = 0, time.Now() // time spent uploading is no time spent waiting for a worker
		}
	}
	return finished, rest, nil
}

// list returns the sweep's queued jobs, then its objects. In that order a job
// that finishes meanwhile is seen at least once.
func (s *submission) list(ctx context.Context) (queued map[string]uint64, stored map[string]bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, 20*time.Second)
	defer cancel()
	ctx, stop := s.Connection.whileConnected(ctx)
	defer stop()
	info, err := s.stream.Info(ctx, jetstream.WithSubjectFilter(s.subjects()))
	if err != nil {
		return nil, nil, err
	}
	objects, err := s.bucket.List(ctx)
	if err != nil && !errors.Is(err, jetstream.ErrNoObjectsFound) {
		return nil, nil, err
	}
	stored = map[string]bool{}
	for _, object := range objects {
		stored[object.Name] = true
	}
	return info.State.Subjects, stored, ctx.Err()
}

// enqueue uploads a job's song and queues the job, unless the stream is full.
func (s *submission) enqueue(ctx context.Context, job openJob) (queued bool, err error) {
	for _, file := range job.Song.Files {
		if err := s.upload(ctx, file); err != nil {
			return false, err
		}
	}
	data, err := json.Marshal(job.Job)
	if err != nil {
		return false, err
	}
	if _, err = s.Connection.jetStream.Publish(ctx, job.at.subject(), data); hasCode(err, codeStreamRefuses) {
		return false, nil
	}
	return err == nil, err
}

func (s *submission) upload(ctx context.Context, file sweep.File) error {
	if s.uploaded[file.SHA256] {
		return nil
	}
	source, err := os.Open(file.Path)
	if err != nil {
		return err
	}
	defer source.Close()
	if err := s.Connection.upload(ctx, s.bucket, fileObject(file.SHA256), source); err != nil {
		return fmt.Errorf("uploading %s: %w", file.Name, err)
	}
	s.uploaded[file.SHA256] = true
	return nil
}

func (s *submission) fetch(ctx context.Context, job openJob) (outcome sweep.Outcome, err error) {
	var data bytes.Buffer
	if err := s.Connection.download(ctx, s.bucket, resultObject(job.at.key), maxOutcomeBytes, &data); err != nil {
		if errors.Is(err, errBadObject) { // without it the job runs again
			err = errors.Join(err, s.bucket.Delete(ctx, resultObject(job.at.key)))
		}
		return outcome, err
	}
	if err := json.Unmarshal(data.Bytes(), &outcome); err != nil {
		return sweep.Outcome{Error: "the worker's answer is unreadable: " + err.Error()}, nil
	}
	return outcome, nil
}

// deliver hands over outcomes, and only then removes them from the server.
func (s *submission) deliver(ctx context.Context, finished []finishedJob) error {
	for _, job := range finished {
		if err := s.Done(job.Job, job.outcome); err != nil {
			return err
		}
		s.open = slices.DeleteFunc(s.open, func(open openJob) bool { return open.at == job.at })
		_ = s.bucket.Delete(ctx, resultObject(job.at.key)) // else it goes with the bucket
	}
	return nil
}

// cleanUp removes the sweep from the server.
func (s *submission) cleanUp(ctx context.Context) error {
	err := s.Connection.jetStream.DeleteObjectStore(ctx, bucketName(s.ID))
	if errors.Is(err, jetstream.ErrBucketNotFound) {
		return nil // workers drop the jobs of a sweep that has no bucket
	}
	return err
}
