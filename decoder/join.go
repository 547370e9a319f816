package decoder

import (
	"cmp"
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// chunkSamples is frames × tracks in what is finished at a time: it stays in the cache.
const chunkSamples = 1 << 17

// joiner adds up overlapping pieces, and finishes and emits the frames that no later piece touches.
type joiner struct {
	*Song
	header   *bitstream.Header
	emit     emitter
	position int64 // all before it is emitted
	live     []*piece
	buffer   [][][]float32
	patches  []*patch
}

func newJoiner(s *Song, start int64, emit emitter) *joiner {
	h := s.stream.header
	frames := max(chunkSamples/h.Tracks()/shareFrames, 1) * shareFrames
	return &joiner{Song: s, header: h, emit: emit, position: start, buffer: newSources(h, frames), patches: s.newPatches()}
}

func newSources(h *bitstream.Header, frames int) [][][]float32 {
	sources := make([][][]float32, len(h.Sources))
	for i := range sources {
		sources[i] = audio.NewBuffer(h.Channels, frames)
	}
	return sources
}

// add takes the next piece, and emits the frames before complete.
func (o *joiner) add(ctx context.Context, p *piece, complete int64) error {
	o.live = append(o.live, p)
	segments := o.segments()
	silence := make([][]span, o.header.Tracks())
	for track := range silence {
		silence[track] = block.Silence(o.header, segments, track)
	}
	for o.position < complete {
		at := span{Start: o.position, End: min(o.position+int64(len(o.buffer[0][0])), complete)}
		sources := make([][][]float32, len(o.buffer))
		for i, buffer := range o.buffer {
			sources[i] = audio.Slice(buffer, 0, int(at.Length()))
		}
		sum(sources, at, o.live)
		if err := o.finish(ctx, at, sources, segments, silence); err != nil {
			return err
		}
		if err := o.emit(at, sources); err != nil {
			return err
		}
		o.position = at.End
	}
	return nil
}

// trim frees all of the live pieces that has been emitted.
func (o *joiner) trim() {
	o.live = slices.DeleteFunc(o.live, func(p *piece) bool { return p.span.End <= o.position })
	for i, p := range o.live {
		o.live[i] = p.from(o.position)
	}
}

// from returns a copy of a piece's tail.
func (p *piece) from(frame int64) *piece {
	tail := &piece{index: p.index, span: span{Start: max(frame, p.span.Start), End: p.span.End}, segments: p.segments}
	for _, channels := range p.sources {
		channels = p.span.Cut(channels, tail.span)
		for c, track := range channels {
			channels[c] = slices.Clone(track)
		}
		tail.sources = append(tail.sources, channels)
	}
	return tail
}

// segments returns those under the live pieces, in order.
func (o *joiner) segments() []block.Segment {
	var segments []block.Segment
	for _, p := range o.live {
		segments = append(segments, p.segments...)
	}
	slices.SortFunc(segments, func(a, b block.Segment) int { return cmp.Compare(a.Index, b.Index) })
	return slices.CompactFunc(segments, func(a, b block.Segment) bool { return a.Index == b.Index })
}

// sum sets sources, which hold a span, to the sum of the pieces there.
func sum(sources [][][]float32, at span, pieces []*piece) {
	for i, channels := range sources {
		for c, track := range channels {
			clear(track)
			for _, p := range pieces {
				if from, to := at.Locate(p.span); from < to && p.sources != nil {
					start, end := p.span.Locate(at)
					kernel.Add(track[from:to], track[from:to], p.sources[i][c][start:end])
				}
			}
		}
	}
}

// finish applies to any method's estimates what is known for certain, and turns them to the files' channels.
func (o *joiner) finish(ctx context.Context, at span, sources [][][]float32, segments []block.Segment, silence [][]span) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if err := o.fillHoles(ctx, at, sources); err != nil {
		return err
	}
	h := o.header
	for i, channels := range sources {
		if h.Sources[i].Channels == 1 && h.Basis == bitstream.LeftRight {
			bitstream.Narrow(channels, 1)
			bitstream.Spread(channels, 1)
		}
		for c, track := range channels {
			zero(track, at, silence[i*h.Channels+c])
		}
	}
	if o.mixture.Exact() || o.options.FollowMixture {
		if err := o.shareLeftover(at, sources, segments, silence); err != nil {
			return err
		}
	}
	for _, channels := range sources {
		h.Basis.Rotate(channels)
		for _, track := range channels {
			zero(track, at, []span{o.mixture.mute})
			if o.options.FollowMixture {
				kernel.Scale(track, track, float32(o.mixture.Gain))
			}
		}
	}
	return nil
}

// zero clears the spans in a track that holds at.
func zero(track []float32, at span, spans []span) {
	for _, s := range spans {
		from, to := at.Locate(s)
		clear(track[from:to])
	}
}
