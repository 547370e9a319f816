package sweep

import (
	"fmt"
	"sync"
	"time"
)

// weight is a guess at a job's cost, for the progress bar.
func (j Job) weight() float64 {
	size := 1.0
	for _, file := range j.Song.Files {
		size += float64(file.Size)
	}
	if j.Setting.Method == Opus || !j.Setting.HasRate() {
		return size / 4
	}
	return size
}

// tracker records outcomes as they come in. Its maps go by the jobs' keys.
type tracker struct {
	store    *store
	jobs     int
	progress func(float64)
	notice   func(string)

	mutex       sync.Mutex
	results     map[string]Result
	errors      map[string]string
	running     map[string]float64 // the share of each job that is counted in done
	told        map[Failure]bool
	done, total float64
	lastCount   time.Time
}

// countInterval spaces the lines that show progress in a log, which gets no bar.
const countInterval = time.Minute

func newTracker(store *store, jobs int, progress func(float64), notice func(string)) *tracker {
	return &tracker{store: store, jobs: jobs, progress: progress, notice: notice, lastCount: time.Now(),
		results: map[string]Result{}, errors: map[string]string{}, running: map[string]float64{}, told: map[Failure]bool{}}
}

func (t *tracker) advance(job Job, share float64) {
	key := job.Key()
	t.mutex.Lock()
	defer t.mutex.Unlock()
	t.done += (share - t.running[key]) * job.weight()
	t.running[key] = share
	t.progress(t.done / t.total)
}

func (t *tracker) record(job Job, outcome Outcome) error {
	if outcome.Error == "" && (outcome.Result == nil || !outcome.Result.answers(job)) {
		outcome.Error = "the worker's answer is not one to this job"
	}
	if outcome.Error == "" {
		if err := t.store.save(job, *outcome.Result, outcome.Excerpt); err != nil {
			return err
		}
	}
	t.advance(job, 1)
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if outcome.Error == "" {
		t.results[job.Key()] = *outcome.Result
		if time.Since(t.lastCount) > countInterval {
			t.lastCount = time.Now()
			t.notice(fmt.Sprintf("%d of %d jobs done", len(t.results), t.jobs))
		}
		return nil
	}
	t.errors[job.Key()] = outcome.Error
	// A bad song fails every job alike: say it once.
	if cause := (Failure{Song: job.Song.Name, Error: outcome.Error}); !t.told[cause] {
		t.told[cause] = true
		job.ReportFailure(outcome.Error, t.notice)
	}
	return nil
}
