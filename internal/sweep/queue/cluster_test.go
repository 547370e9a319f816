package queue

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/internal/sweep"
)

const (
	testVersion = "v1"
	testLease   = time.Second
)

// cluster is a server, and a record of what its clients did.
type cluster struct {
	*server
	proxy string // if set, clients connect there

	mutex    sync.Mutex
	notices  []string
	runs     map[float64]int             // by the job's rate, which tells the test's jobs apart
	outcomes map[float64][]sweep.Outcome // as the submitters delivered them
}

// newCluster takes the server's settings, in the syntax of its configuration file.
func newCluster(t *testing.T, settings ...string) *cluster {
	testenv.Slow(t)
	t.Parallel()
	return &cluster{server: newServer(t, strings.Join(settings, "\n")), runs: map[float64]int{}, outcomes: map[float64][]sweep.Outcome{}}
}

func (c *cluster) notice(message string) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.notices = append(c.notices, message)
}

func (c *cluster) connect() *Connection {
	connection, err := Connect(c.t.Context(), Access{URL: cmp.Or(c.proxy, c.url())}, c.notice)
	if err != nil {
		c.t.Fatal(err)
	}
	c.t.Cleanup(connection.Close)
	return connection
}

// await waits for a condition on the cluster's record.
func (c *cluster) await(what string, condition func() bool) {
	c.t.Helper()
	for end := time.Now().Add(time.Minute); ; time.Sleep(10 * time.Millisecond) {
		c.mutex.Lock()
		met, notices := condition(), strings.Join(c.notices, "\n")
		c.mutex.Unlock()
		if met {
			return
		} else if time.Now().After(end) {
			c.t.Fatalf("never saw %s:\n%s", what, notices)
		}
	}
}

func (c *cluster) awaitNotice(phrase string, count int) {
	c.t.Helper()
	c.await(phrase, func() bool { return strings.Count(strings.Join(c.notices, "\n"), phrase) >= count })
}

// echo is a job that answers with the content of the song's file.
func echo(_ context.Context, job sweep.Job) sweep.Outcome {
	data, err := os.ReadFile(job.Song.Files[0].Path)
	if err != nil {
		return sweep.Outcome{Error: err.Error()}
	}
	return sweep.Outcome{Result: &sweep.Result{Setting: job.Setting}, Excerpt: sweep.Excerpt{data}}
}

// after returns echo, delayed until the gate closes.
func after(gate <-chan struct{}) func(context.Context, sweep.Job) sweep.Outcome {
	return func(ctx context.Context, job sweep.Job) sweep.Outcome {
		select {
		case <-gate:
		case <-ctx.Done():
		}
		return echo(ctx, job)
	}
}

// work starts a worker. stop ends it in good order.
func (c *cluster) work(w Worker) (connection *Connection, stop func()) {
	do := w.Do
	w.Do = func(ctx context.Context, job sweep.Job) sweep.Outcome {
		c.mutex.Lock()
		c.runs[job.Setting.Rate]++
		c.mutex.Unlock()
		return do(ctx, job)
	}
	connection = c.connect()
	ctx, cancel := context.WithCancel(c.t.Context())
	var running sync.WaitGroup
	running.Go(func() {
		if err := connection.Work(ctx, w); err != nil {
			c.notice("the worker ended: " + err.Error())
		}
	})
	stop = func() {
		cancel()
		running.Wait()
	}
	c.t.Cleanup(stop)
	return connection, stop
}

// jobs returns jobs of the rates 1 to count, on a song of one file.
func (c *cluster) jobs(count int, content string) (jobs []sweep.Job) {
	file := sweep.File{Name: "bass.wav", Size: int64(len(content)), Path: filepath.Join(c.t.TempDir(), "bass.wav")}
	err := os.WriteFile(file.Path, []byte(content), 0o666)
	if err == nil {
		file.SHA256, err = sweep.Digest(file.Path)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	for i := range count {
		jobs = append(jobs, sweep.Job{Song: sweep.Song{Name: "song", Files: []sweep.File{file}}, Setting: sweep.Setting{Rate: float64(i + 1)}})
	}
	return jobs
}

// submit starts a submitter. wait returns its error.
func (c *cluster) submit(ctx context.Context, patience time.Duration, jobs []sweep.Job) (wait func() error) {
	submitter := Submitter{c.connect(), testVersion, testLease, patience}
	ended := make(chan error, 1)
	go func() {
		ended <- submitter.Run(ctx, sweep.Batch{ID: "ab12", Jobs: jobs, Done: func(job sweep.Job, outcome sweep.Outcome) error {
			c.mutex.Lock()
			defer c.mutex.Unlock()
			c.outcomes[job.Setting.Rate] = append(c.outcomes[job.Setting.Rate], outcome)
			return nil
		}})
	}()
	return func() error {
		c.t.Helper()
		c.await("the submitter end", func() bool { return len(ended) > 0 })
		return <-ended
	}
}

// each waits for a submitter, and returns the one outcome of each job.
func (c *cluster) each(wait func() error, jobs []sweep.Job) (outcomes []sweep.Outcome) {
	c.t.Helper()
	if err := wait(); err != nil {
		c.t.Fatal(err)
	}
	for _, job := range jobs {
		got := c.outcomes[job.Setting.Rate]
		if len(got) != 1 {
			c.t.Fatalf("job %v has %d outcomes", job, len(got))
		}
		outcomes = append(outcomes, got[0])
	}
	return outcomes
}

// echoed checks that every job was answered once, and with the song's content.
func (c *cluster) echoed(wait func() error, jobs []sweep.Job, content string) {
	c.t.Helper()
	for i, outcome := range c.each(wait, jobs) {
		if outcome.Error != "" || outcome.Result.Setting != jobs[i].Setting || string(outcome.Excerpt[0]) != content {
			c.t.Errorf("job %v has a wrong answer; error %q", jobs[i], outcome.Error)
		}
	}
}

func (c *cluster) ran(want ...int) {
	c.t.Helper()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i, times := range want {
		if got := c.runs[float64(i+1)]; got != times {
			c.t.Errorf("job %d ran %d times, want %d", i+1, got, times)
		}
	}
}
