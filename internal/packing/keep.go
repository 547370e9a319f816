package packing

import (
	"context"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
)

// keepStream takes over the stream of a packed song that is the input, unless the job asks for
// another. Coding its stems a second time would add noise.
func (r *run) keepStream(context.Context) error {
	if r.song.Stream == nil {
		return nil
	}
	if !r.forListeners || r.Options.Rate != 0 || r.Quality != 0 || len(r.song.Groups) > 0 {
		r.notice(r.song.MixturePath + ": its stems are decoded and coded again, which adds noise to what they already have; any scores count only the new noise, and the original stems would sound better")
		return nil
	}
	reader, err := bitstream.NewReader(whole(r.song.Stream))
	if err != nil {
		return err
	}
	r.stream, r.isKept = r.song.Stream, true
	r.report.Stream = encoder.Result{Header: reader.Header, Bytes: r.stream.Size()}
	r.notice(r.song.MixturePath + ": its stems are kept as they are")
	return nil
}
