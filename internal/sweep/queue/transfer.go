package queue

import (
	"context"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// download copies an object of at most limit bytes to w. After an error w may
// still be written to, so the caller must drop it.
func download(ctx context.Context, bucket jetstream.ObjectStore, name string, limit int64, w io.Writer) error {
	info, err := bucket.GetInfo(ctx, name)
	if err != nil {
		return err
	}
	if info.Size > uint64(limit) {
		return fmt.Errorf("%s has %d bytes, where %d is the most", name, info.Size, limit)
	}
	// Without a deadline, Get allows five seconds whatever the size.
	const slowestLink = 100_000 // bytes a second
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second+time.Duration(info.Size/slowestLink)*time.Second)
	defer cancel()
	object, err := bucket.Get(ctx, name)
	if err != nil {
		return err
	}
	// A Read that waits for data does not notice a cancelled context.
	copied := make(chan error, 1)
	go func() {
		defer object.Close()
		_, err := io.Copy(w, io.LimitReader(object, limit+1))
		copied <- err
	}()
	select {
	case err := <-copied:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}
