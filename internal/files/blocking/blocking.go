// Package blocking lets a context end the wait for a pipe, a FIFO or a
// terminal, which the system would otherwise prolong for ever.
package blocking

import (
	"context"
	"io"
)

// Call returns what call returns, or the context's error as soon as it is
// cancelled. In that case call goes on alone, so it must own what it touches.
func Call[T any](ctx context.Context, call func() (T, error)) (T, error) {
	var none T
	if err := ctx.Err(); err != nil {
		return none, err
	}
	var value T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = call()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}

// Reader returns a reader of r that fails as soon as ctx is cancelled. It makes no garbage, as a recorder's pipe is read for hours.
func Reader(ctx context.Context, r io.Reader) io.Reader {
	var (
		buffer = make([]byte, 256<<10) // the read may outlive its call
		n      int
		done   = make(chan error, 1)
	)
	read := func() {
		var err error
		n, err = r.Read(buffer[:n])
		done <- err
	}
	return readerFunc(func(p []byte) (int, error) {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		n = min(len(p), len(buffer))
		go read()
		select {
		case err := <-done:
			return copy(p, buffer[:n]), err
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	})
}

type readerFunc func(p []byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }
