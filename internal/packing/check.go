package packing

import (
	"context"
	"errors"
	"fmt"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/decoder/linear"
	"github.com/csiss/csiss/internal/parallel"
)

// checkPacked opens the finished file as csiss-dec would, aligns it and decodes its start, middle and end.
func (r *run) checkPacked(ctx context.Context) error {
	if r.Embed == nil {
		return nil
	}
	err := r.readBack(ctx)
	if mismatch := new(decoder.MixtureError); errors.As(err, &mismatch) {
		err = fmt.Errorf("its audio is too far from the song (%s); try FLAC, or a higher --mix-rate", mismatch.Reason)
	}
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
	if err := stream.Check(options); err != nil {
		return err
	}
	// Each passage costs a segment. Many songs begin and end in silence, which takes no decoding.
	const passageSeconds = 0.01
	seconds := r.report.Stream.Header.Seconds()
	starts := []float64{0, seconds / 2, max(seconds-passageSeconds, 0)}
	if seconds < 1 {
		starts = starts[:1]
	}
	// Most of a passage's time is spent waiting for the audio's decoder to start, so all go at once.
	err = parallel.Try(ctx, len(starts), len(starts), func(_, i int) error {
		part := decoder.Range{From: starts[i]}
		if part.From+2*passageSeconds < seconds {
			part.To = part.From + passageSeconds
		}
		return r.decoder.Sources(ctx, part, func([][][]float32) error { return nil })
	})
	if err == nil && r.decoded != nil { // the file has the carrier's packets, which need not be decoded again
		options.FollowMixture = true
		r.decoder, err = stream.Align(ctx, r.decoded, options)
	}
	return err
}
