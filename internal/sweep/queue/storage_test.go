package queue

import (
	"context"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/sweep"
)

// hostedAccount requires a size of every stream, and has 4 MB for one and 12 MB for all.
const hostedAccount = `accounts: {hosted: {users: [{user: u, password: p}],
	jetstream: {max_file: 12MB, max_mem: 0, max_bytes_required: true, disk_max_stream_bytes: 4MB}}}
no_auth_user: u`

func TestAccountThatRequiresSizes(t *testing.T) {
	c := newCluster(t, hostedAccount)
	// A run that is interrupted leaves a store too small for the next one's song.
	ctx, interrupt := context.WithCancel(t.Context())
	wait := c.submit(ctx, 0, c.jobs(1, "x"))
	c.awaitNotice("waiting for a worker", 1)
	interrupt()
	_ = wait()

	c.work(Worker{Version: testVersion, Jobs: 1, Do: func(ctx context.Context, job sweep.Job) sweep.Outcome {
		outcome := echo(ctx, job)
		if job.Setting.Rate == 1 {
			outcome.Excerpt[0] = outcome.Excerpt[0][:5]
		}
		return outcome
	}})
	jobs := c.jobs(2, strings.Repeat("y", 2<<20))
	got := c.each(c.submit(t.Context(), 0, jobs), jobs)
	if got[0].Result == nil || string(got[0].Excerpt[0]) != "yyyyy" || got[1].Result == nil || got[1].Excerpt != nil {
		t.Errorf("errors %q and %q; the second has no room for its excerpt, and has %d files", got[0].Error, got[1].Error, len(got[1].Excerpt))
	}
	c.awaitNotice("without its excerpt", 1)
}

func TestSongsTooLargeForTheAccountAreRefused(t *testing.T) {
	c := newCluster(t, hostedAccount)
	if err := c.submit(t.Context(), 0, c.jobs(1, strings.Repeat("x", 5<<20)))(); err == nil || !strings.Contains(err.Error(), "no room for 6 MB") {
		t.Errorf("error %v", err)
	}
}
