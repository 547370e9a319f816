package parallel

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
)

func TestForVisitsEachIndexOnce(t *testing.T) {
	for _, threads := range []int{0, 1, 3, 200} {
		visits := make([]int, 100)
		err := For(t.Context(), threads, len(visits), func(worker, i int) {
			if worker >= Workers(threads) {
				t.Errorf("worker %d with %d threads", worker, threads)
			}
			visits[i]++
		})
		if err != nil {
			t.Fatal(err)
		}
		for i, n := range visits {
			if n != 1 {
				t.Fatalf("%d threads: index %d visited %d times", threads, i, n)
			}
		}
	}
}

func TestForStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	calls := 0
	err := For(ctx, 1, 100, func(_, i int) {
		if calls++; i == 4 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || calls != 5 {
		t.Fatalf("%d calls, error %v", calls, err)
	}
}

func TestTryReturnsTheErrorThatOneThreadWould(t *testing.T) {
	early, late := errors.New("early"), errors.New("late")
	lateFailed, calls := make(chan struct{}), atomic.Int64{}
	err := Try(t.Context(), 2, 100, func(_, i int) error {
		if calls.Add(1); i == 0 {
			<-lateFailed
			return early
		}
		if i == 3 {
			close(lateFailed)
			return late
		}
		return nil
	})
	if err != early || calls.Load() != 4 {
		t.Fatalf("%d calls, error %v", calls.Load(), err)
	}
}
