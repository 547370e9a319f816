package queue

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/csiss/csiss/internal/sweep"
)

func TestSongsAndResultsMayExceedThePayloadLimit(t *testing.T) {
	c := newCluster(t)
	connection, _ := c.work(Worker{Version: testVersion, Jobs: 2, Do: echo})
	content := strings.Repeat("0123456789", int(connection.conn.MaxPayload())/4)
	jobs := c.jobs(3, content)
	c.echoed(c.submit(t.Context(), 0, jobs), jobs, content)
	c.ran(1, 1, 1)

	info, err := connection.jetStream.AccountInfo(t.Context())
	if err != nil || info.Streams != 1 || info.Store != 0 {
		t.Errorf("the sweep left %d streams and %d bytes behind; error %v", info.Streams, info.Store, err)
	}
}

func TestLongJobKeepsItsLease(t *testing.T) {
	c := newCluster(t)
	gate := make(chan struct{})
	c.work(Worker{Version: testVersion, Jobs: 2, Do: after(gate)}) // the idle slot would take a job that came again
	jobs := c.jobs(1, "x")
	wait := c.submit(t.Context(), 0, jobs)
	c.awaitNotice("starting", 1)
	time.Sleep(3 * testLease)
	close(gate)
	c.echoed(wait, jobs, "x")
	c.ran(1)
}

func TestJobOfALostWorkerGoesToAnother(t *testing.T) {
	c := newCluster(t)
	doomed, _ := c.work(Worker{Version: testVersion, Jobs: 1, Do: after(nil)})
	jobs := c.jobs(3, "x")
	wait := c.submit(t.Context(), 0, jobs)
	c.await("a job under way", func() bool { return c.runs[1] == 1 })
	doomed.Close() // it says nothing more to the server
	c.work(Worker{Version: testVersion, Jobs: 1, Do: echo})
	c.echoed(wait, jobs, "x")
	c.ran(2, 1, 1)
}

func TestJobThatEndsEveryWorkerIsReported(t *testing.T) {
	c := newCluster(t)
	jobs := c.jobs(1, "x")
	wait := c.submit(t.Context(), 0, jobs)
	for i := range maxDeliveries {
		doomed, _ := c.work(Worker{Version: testVersion, Jobs: 1, Do: after(nil)})
		c.await("the job under way", func() bool { return c.runs[1] > i })
		doomed.Close()
	}
	c.work(Worker{Version: testVersion, Jobs: 1, Do: echo})
	if got := c.each(wait, jobs)[0].Error; !strings.Contains(got, "5 workers stopped") {
		t.Errorf("error %q", got)
	}
}

func TestWorkersThatStopInGoodOrderCostAJobNoTries(t *testing.T) {
	const stops = maxDeliveries + 1
	c := newCluster(t)
	jobs := c.jobs(1, "x")
	wait := c.submit(t.Context(), 0, jobs)
	for i := range stops {
		_, stop := c.work(Worker{Version: testVersion, Jobs: 1, Do: after(nil)})
		c.await("the job under way", func() bool { return c.runs[1] > i })
		stop()
	}
	c.work(Worker{Version: testVersion, Jobs: 1, Do: func(context.Context, sweep.Job) sweep.Outcome { return sweep.Outcome{Error: "no good"} }})
	if got := c.each(wait, jobs)[0].Error; got != "no good (after 3 tries)" {
		t.Errorf("error %q", got)
	}
	c.ran(stops + maxTries)
}

func TestServerRestart(t *testing.T) {
	for name, keepsStore := range map[string]bool{"with its store": true, "empty": false} {
		t.Run(name, func(t *testing.T) {
			c := newCluster(t)
			gate := make(chan struct{})
			c.work(Worker{Version: testVersion, Jobs: 1, Do: after(gate)})
			jobs := c.jobs(4, "x")
			wait := c.submit(t.Context(), 0, jobs)
			c.await("a job under way", func() bool { return c.runs[1] == 1 })
			c.stop()
			c.awaitNotice("lost", 2)
			close(gate) // the job ends while the server is away
			time.Sleep(testLease)
			if !keepsStore {
				if err := os.RemoveAll(c.store); err != nil {
					t.Fatal(err)
				}
			}
			c.start()
			c.echoed(wait, jobs, "x")
		})
	}
}

func TestSubmitterRestart(t *testing.T) {
	c := newCluster(t)
	jobs := c.jobs(4, "x")
	ctx, interrupt := context.WithCancel(t.Context())
	wait := c.submit(ctx, 0, jobs)
	c.awaitNotice("waiting for a worker", 1)
	interrupt()
	if err := wait(); !errors.Is(err, context.Canceled) {
		t.Fatalf("an interrupted submitter returned %v", err)
	}

	// While no submitter is there, job 1 is done and job 2 begun.
	gate := make(chan struct{})
	c.work(Worker{Version: testVersion, Jobs: 1, Do: func(ctx context.Context, job sweep.Job) sweep.Outcome {
		if job.Setting.Rate == 1 {
			return echo(ctx, job)
		}
		return after(gate)(ctx, job)
	}})
	c.await("job 2 under way", func() bool { return c.runs[2] == 1 })
	jobs = jobs[:3] // and job 4 is wanted no more
	wait = c.submit(t.Context(), 0, jobs)
	c.await("the outcome of job 1", func() bool { return len(c.outcomes[1]) > 0 })
	close(gate)
	c.echoed(wait, jobs, "x")
	c.ran(1, 1, 1, 0)
}

func TestFailuresAreTriedAgainThenReported(t *testing.T) {
	c := newCluster(t)
	stumbled := false
	c.work(Worker{Version: testVersion, Jobs: 1, Do: func(ctx context.Context, job sweep.Job) sweep.Outcome {
		if job.Setting.Rate == 1 || !stumbled {
			stumbled = stumbled || job.Setting.Rate == 2
			return sweep.Outcome{Error: "no good"}
		}
		return echo(ctx, job)
	}})
	jobs := c.jobs(2, "x")
	got := c.each(c.submit(t.Context(), 0, jobs), jobs)
	if got[0].Error != "no good (after 3 tries)" || got[1].Error != "" {
		t.Errorf("errors %q and %q", got[0].Error, got[1].Error)
	}
	c.ran(3, 2)
}

func TestWorkersDeclineWhatIsNotTheirs(t *testing.T) {
	c := newCluster(t)
	c.work(Worker{Version: "v2", Offers: []string{"exec:./decode"}, Do: echo})
	c.work(Worker{Version: testVersion, Offers: []string{"exec:./other"}, Do: echo})
	jobs := c.jobs(1, "x")
	jobs[0].Setting.Decoder = "exec:./decode"
	wait := c.submit(t.Context(), 100*time.Millisecond, jobs)
	if got := c.each(wait, jobs)[0].Error; !strings.Contains(got, "no worker would take the job") {
		t.Errorf("error %q", got)
	}
	c.awaitNotice("the jobs are of csiss v1, and the worker is v2", 2) // said at both ends
	c.awaitNotice(`--allow-exec does not name the program of "exec:./decode"`, 2)
	c.ran(0)

	clear(c.outcomes)
	c.work(Worker{Version: testVersion, Offers: []string{"exec:./decode"}, Do: echo})
	c.echoed(c.submit(t.Context(), 0, jobs), jobs, "x")
	c.ran(1)
}

func TestWorkerChecksEachJobItself(t *testing.T) {
	c := newCluster(t)
	job := c.jobs(1, "x")[0]
	job.Setting.Decoder = "exec:./decode"
	data, err := json.Marshal(job)
	if err != nil {
		t.Fatal(err)
	}
	s := workerRun{Worker: Worker{Version: testVersion}, Connection: c.connect()}
	if got := s.run(t.Context(), nil, data).Error; !strings.Contains(got, "--allow-exec") {
		t.Errorf("error %q", got)
	}
	if got := s.run(t.Context(), nil, data[:20]).Error; !strings.Contains(got, "unreadable") {
		t.Errorf("error %q", got)
	}
}

func TestNamesInAJobNeverBecomePaths(t *testing.T) {
	folder := t.TempDir()
	name := filepath.Join("..", "outside")
	_, _, err := newCache(folder).get(sweep.File{Name: name, SHA256: name}, func(path string) error {
		if filepath.Dir(path) != folder {
			t.Errorf("fetching to %s", path)
		}
		return os.WriteFile(path, nil, 0o666)
	})
	if err == nil || !strings.Contains(err.Error(), "changed") {
		t.Errorf("a file of another digest gave the error %v", err)
	}
}

func TestVanishedSongFailsOnlyItself(t *testing.T) {
	c := newCluster(t)
	c.work(Worker{Version: testVersion, Do: echo})
	jobs := append(c.jobs(1, "gone"), c.jobs(2, "x")[1])
	if err := os.Remove(jobs[0].Song.Files[0].Path); err != nil {
		t.Fatal(err)
	}
	if got := c.each(c.submit(t.Context(), 0, jobs), jobs); !strings.Contains(got[0].Error, "bass.wav") || got[1].Error != "" {
		t.Errorf("errors %q and %q", got[0].Error, got[1].Error)
	}
}

func FuzzParseSubject(f *testing.F) {
	f.Add("a1", "b2", "c3")
	f.Add("a.b", "", "..")
	f.Fuzz(func(t *testing.T, lane, sweep, key string) {
		want := address{lane, sweep, key}
		got, ok := parseSubject(want.subject())
		if plain := !strings.Contains(lane+sweep+key, "."); ok != plain || ok && got != want {
			t.Errorf("%q parsed as %q, %t", want.subject(), got, ok)
		}
	})
}
