package queue

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"

	"github.com/nats-io/nats.go/jetstream"
)

// JetStream's error codes that the library has no names for.
const (
	codeNoStorage        = 10047 // the account or the server has not that much left
	codeStreamRefuses    = 10077 // it is full, or the subject has its one message
	codeMaxBytesRequired = 10113
	codeStreamTooLarge   = 10122 // for the account's limit on one stream
)

func hasCode(err error, codes ...jetstream.ErrorCode) bool {
	var failure *jetstream.APIError
	return errors.As(err, &failure) && slices.Contains(codes, failure.ErrorCode)
}

// room is the size of a stream, in bytes: what it cannot do without, and what it can use besides.
type room struct{ needed, spare int64 }

// jobsRoom holds a thousand jobs at the least. Those that do not fit wait at the submitter.
var jobsRoom = room{1 << 20, 7 << 20}

// bucketRoom holds the songs that are not uploaded yet, and every outcome, in case nobody collects them.
func (s *submission) bucketRoom() room {
	const (
		outcomeBytes = 16 << 10
		excerptBytes = 1300 << 10 // of one stem: 5 s of 16-bit stereo at 48 kHz, in base64
	)
	r, counted := room{needed: 1 << 20}, maps.Clone(s.uploaded)
	for _, job := range s.open {
		r.spare += outcomeBytes
		for _, file := range job.Song.Files {
			if !counted[file.SHA256] {
				counted[file.SHA256] = true
				r.needed += file.Size + file.Size/100 // each chunk has a header
			}
			if job.Listen {
				r.spare += excerptBytes
			}
		}
	}
	return r
}

// reserve calls setSize with as much of the room as the account can give.
func (r room) reserve(setSize func(maxBytes int64) error) error {
	for spare := r.spare; ; spare /= 2 {
		err := setSize(r.needed + spare)
		if !hasCode(err, codeNoStorage, codeStreamTooLarge) {
			return err
		} else if spare == 0 {
			return fmt.Errorf("the account has no room for %.0f MB (%w): sweep fewer songs at a time, or raise its limit", float64(r.needed)/1e6, err)
		}
	}
}

// create makes a stream without a size, unless the account requires one, as hosted
// ones do: a size is taken from the account whether it is used or not.
func (r room) create(withSize func(maxBytes int64) error) error {
	if err := withSize(-1); !hasCode(err, codeMaxBytesRequired) {
		return err
	}
	return r.reserve(withSize)
}

// openStream returns the stream of jobs. One that exists is left as it is, so
// that an operator may give it replicas.
func (c *Connection) openStream(ctx context.Context) (jetstream.Stream, error) {
	stream, err := c.jetStream.Stream(ctx, streamName)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		err = jobsRoom.create(func(maxBytes int64) (err error) {
			stream, err = c.jetStream.CreateStream(ctx, jetstream.StreamConfig{
				Name:                 streamName,
				Subjects:             []string{jobsSubject + ".>"},
				Retention:            jetstream.WorkQueuePolicy,
				Storage:              jetstream.FileStorage,
				MaxAge:               lifetime,
				MaxBytes:             maxBytes,
				MaxMsgsPerSubject:    1,
				Discard:              jetstream.DiscardNew,
				DiscardNewPerSubject: true,
			})
			return err
		})
	}
	return stream, err
}

// openBucket makes the sweep's object store, or enlarges the one of an earlier run.
func (s *submission) openBucket(ctx context.Context) (bucket jetstream.ObjectStore, err error) {
	js, name := s.Connection.jetStream, bucketName(s.ID)
	stream, err := js.Stream(ctx, bucketStream(name))
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		clear(s.uploaded)
		err = s.bucketRoom().create(func(maxBytes int64) (err error) {
			bucket, err = js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: name, TTL: lifetime, MaxBytes: maxBytes})
			return err
		})
		return bucket, err
	} else if err != nil {
		return nil, err
	}
	if config, r := stream.CachedInfo().Config, s.bucketRoom(); config.MaxBytes > 0 {
		size := config.MaxBytes
		r.needed += int64(stream.CachedInfo().State.Bytes)
		// If it cannot grow it may still do: perhaps it has the songs already.
		_ = r.reserve(func(maxBytes int64) error {
			config.MaxBytes = max(maxBytes, size)
			_, err := js.UpdateStream(ctx, config)
			return err
		})
	}
	return js.ObjectStore(ctx, name)
}
