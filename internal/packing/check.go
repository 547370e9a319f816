package packing

import (
	"context"
	"errors"
	"fmt"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/linear"
)

// errEnough ends a decode that has shown what it was for.
var errEnough = errors.New("enough is decoded")

// checkPacked opens the finished file as csiss-dec would, aligns it and begins to decode it.
func (r *run) checkPacked(ctx context.Context) error {
	if r.Embed == nil {
		return nil
	}
	err := r.readBack(ctx)
	if err != nil && ctx.Err() == nil {
		return fmt.Errorf("%s is not written, since its stems could not be read back from it: %w", r.Embed.Name, err)
	}
	return err
}

func (r *run) readBack(ctx context.Context) error {
	progress := r.progress("checking the song")
	progress(0)
	stream, err := decoder.NewStream(ctx, "the packed song", whole(r.packed))
	if err != nil {
		return err
	}
	r.atEnd(func() { stream.Close() })
	if got, want := len(stream.Stems()), len(r.report.Stream.Header.Sources); got != want {
		return fmt.Errorf("it holds %d stems, not %d", got, want)
	}
	progress(0.5)
	// The cs method's other algorithms are slow, and refuse nothing more than this one.
	options := decoder.Options{Algorithm: linear.Algorithm{}, Threads: r.Options.Threads}
	if r.decoder, err = stream.Align(ctx, nil, options); err != nil {
		return err
	}
	// Before it gives the first samples of the whole song, the decoder has tested every
	// checksum of the stream, and held every passage of the audio against it.
	if err = r.decoder.Sources(ctx, decoder.Range{}, func([][][]float32) error { return errEnough }); !errors.Is(err, errEnough) {
		return err
	}
	// Many songs begin in silence, which takes no decoding.
	if middle := r.report.Stream.Header.Seconds() / 2; middle > 1 {
		return r.decoder.Sources(ctx, decoder.Range{From: middle, To: middle + 0.01}, func([][][]float32) error { return nil })
	}
	return nil
}
