// Package parallel spreads independent pieces of work over goroutines.
package parallel

import (
	"cmp"
	"context"
	"runtime"
	"sync"
	"sync/atomic"
)

// Workers returns how many goroutines a request for threads means: zero or
// less asks for every core.
func Workers(threads int) int {
	if threads <= 0 {
		return runtime.GOMAXPROCS(0)
	}
	return threads
}

// For calls body for each i below n, and returns when all calls have, or with
// the context's error once it is cancelled. worker is below Workers(threads)
// and names the scratch space that a call may use. Which worker gets which i
// varies from run to run, so a result must depend on i alone.
func For(ctx context.Context, threads, n int, body func(worker, i int)) error {
	var next atomic.Int64
	work := func(worker int) {
		for ctx.Err() == nil {
			i := int(next.Add(1)) - 1
			if i >= n {
				return
			}
			body(worker, i)
		}
	}
	var group sync.WaitGroup
	for worker := 1; worker < min(Workers(threads), n); worker++ {
		group.Go(func() { work(worker) })
	}
	work(0)
	group.Wait()
	return ctx.Err()
}

// Try is [For] with a body that can fail. It starts no more calls after a failure, and returns the error of the
// lowest i, as one thread would. The calls that it has started are those up to some i, so one may wait for an earlier one.
func Try(ctx context.Context, threads, n int, body func(worker, i int) error) error {
	going, stop := context.WithCancel(ctx)
	defer stop()
	failures := make([]error, n)
	_ = For(going, threads, n, func(worker, i int) {
		if failures[i] = body(worker, i); failures[i] != nil {
			stop()
		}
	})
	return cmp.Or(ctx.Err(), cmp.Or(failures...))
}
