package queue

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

// The library's own Put and Get send an object as fast as buffers take it. On a
// slow link, seconds of it then stand before every lease, ping and request, which
// time out. So objects go in rounds that the link clears within about a second,
// and a transfer fails only when nothing has moved for stallTimeout.
const (
	chunkBytes   = 32 << 10
	mostChunks   = 256 // in a round: 8 MB
	stallTimeout = 30 * time.Second
)

var (
	errStalled   = errors.New("a transfer made no progress")
	errBadObject = errors.New("an object is damaged")
)

// window is the number of chunks in a round.
type window struct {
	chunks int
	began  time.Time
}

func newWindow() window { return window{1, time.Now()} }

// nextRound fits the window to the time that the last round took.
func (w *window) nextRound() {
	switch took := time.Since(w.began); {
	case took < time.Second/2:
		w.chunks = min(2*w.chunks, mostChunks)
	case took > time.Second:
		w.chunks = max(w.chunks/2, 1)
	}
	w.began = time.Now()
}

// watch runs a transfer, and ends it if the server goes away or moved is not called for too long.
func (c *Connection) watch(ctx context.Context, transfer func(ctx context.Context, moved func()) error) error {
	ctx, stop := c.whileConnected(ctx)
	defer stop()
	ctx, release := context.WithTimeout(ctx, lifetime) // without a deadline, the library sets one of five seconds
	defer release()
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	timer := time.AfterFunc(c.stallTimeout, func() { cancel(fmt.Errorf("%w for %v", errStalled, c.stallTimeout)) })
	defer timer.Stop()
	err := transfer(ctx, func() { timer.Reset(c.stallTimeout) })
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

// upload stores an object.
func (c *Connection) upload(ctx context.Context, bucket jetstream.ObjectStore, name string, source io.Reader) error {
	return c.watch(ctx, func(ctx context.Context, moved func()) error {
		round, sent := newWindow(), 0
		paced := readerFunc(func(chunk []byte) (int, error) {
			if sent == round.chunks {
				if err := c.conn.FlushWithContext(ctx); err != nil { // returns when the server has all that went before
					return 0, err
				}
				moved()
				round.nextRound()
				sent = 0
			}
			sent++
			return source.Read(chunk)
		})
		_, err := bucket.Put(ctx, jetstream.ObjectMeta{Name: name, Opts: &jetstream.ObjectMetaOptions{ChunkSize: chunkBytes}}, paced)
		return err
	})
}

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// download copies an object of at most limit bytes to w.
func (c *Connection) download(ctx context.Context, bucket jetstream.ObjectStore, name string, limit int64, w io.Writer) error {
	return c.watch(ctx, func(ctx context.Context, moved func()) error {
		info, err := bucket.GetInfo(ctx, name)
		if err != nil {
			return err
		}
		if info.Size > uint64(limit) {
			return fmt.Errorf("%w: %s has %d bytes, where %d is the most", errBadObject, name, info.Size, limit)
		}
		// The names of the stream and the subject are those of NATS's specification of object stores, ADR-20.
		consumer, err := c.jetStream.CreateConsumer(ctx, bucketStream(info.Bucket), jetstream.ConsumerConfig{
			FilterSubject: "$O." + info.Bucket + ".C." + info.NUID, AckPolicy: jetstream.AckNonePolicy,
			InactiveThreshold: 2 * stallTimeout, MemoryStorage: true, Replicas: 1,
		})
		if err != nil {
			return err
		}
		defer c.jetStream.DeleteConsumer(ctx, bucketStream(info.Bucket), consumer.CachedInfo().Name) // else it expires

		digest, left := sha256.New(), int(info.Chunks)
		if stored := consumer.CachedInfo().NumPending; stored != uint64(left) {
			return fmt.Errorf("%w: %s has %d of its %d chunks", errBadObject, name, stored, left)
		}
		w, size := io.MultiWriter(w, digest), uint64(0)
		for round := newWindow(); left > 0; round.nextRound() {
			batch, err := consumer.Fetch(min(round.chunks, left), jetstream.FetchContext(ctx), jetstream.FetchHeartbeat(stallTimeout))
			if err != nil {
				return err
			}
			for chunk := range batch.Messages() {
				moved()
				if left, size = left-1, size+uint64(len(chunk.Data())); size > info.Size {
					return fmt.Errorf("%w: %s is longer than it says", errBadObject, name)
				}
				if _, err := w.Write(chunk.Data()); err != nil {
					return err
				}
			}
			if err := cmp.Or(batch.Error(), ctx.Err()); err != nil {
				return err
			}
		}
		if jetstream.GetObjectDigestValue(digest) != info.Digest {
			return fmt.Errorf("%w: %s does not match its digest", errBadObject, name)
		}
		return nil
	})
}
