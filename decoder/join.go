package decoder

import (
	"cmp"
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// chunkSamples is frames × tracks in what is finished at a time: it stays in the cache.
const chunkSamples = 1 << 17

// joiner adds up overlapping pieces, and finishes and emits the frames that no later piece touches.
type joiner struct {
	*job
	emit     emitter
	position int64 // all before it is emitted
	live     []*piece
	buffer   [][][]float32
	patches  []*patch
}

func newJoiner(j *job, start int64, emit emitter) *joiner {
	frames := max(chunkSamples/j.header.Tracks()/settleFrames, 1) * settleFrames
	return &joiner{job: j, emit: emit, position: start, buffer: j.newSources(frames), patches: j.newPatches()}
}

func (j *job) newSources(frames int) [][][]float32 {
	sources := make([][][]float32, len(j.header.Sources))
	for i := range sources {
		sources[i] = audio.NewBuffer(j.header.Channels, frames)
	}
	return sources
}

// add takes the next piece, and emits the frames before complete.
func (o *joiner) add(ctx context.Context, p *piece, complete int64) error {
	o.live = append(o.live, p)
	parts := o.parts()
	silence := make([][]span, o.header.Tracks())
	for track := range silence {
		silence[track] = o.silence(parts, track)
	}
	for o.position < complete {
		at := span{o.position, min(o.position+int64(len(o.buffer[0][0])), complete)}
		sources := make([][][]float32, len(o.buffer))
		for i, buffer := range o.buffer {
			sources[i] = audio.Slice(buffer, 0, int(at.length()))
		}
		sum(sources, at, o.live)
		if err := o.finish(ctx, at, sources, parts, silence); err != nil {
			return err
		}
		if err := o.emit(at, sources); err != nil {
			return err
		}
		o.position = at.end
	}
	o.live = slices.DeleteFunc(o.live, func(p *piece) bool { return p.span.end <= o.position })
	for _, p := range o.live {
		p.keepFrom(o.position)
	}
	return nil
}

// keepFrom frees all of a piece but its tail.
func (p *piece) keepFrom(frame int64) {
	tail := span{max(frame, p.span.start), p.span.end}
	for i, channels := range p.sources {
		p.sources[i] = p.span.cut(channels, tail)
		for c, track := range p.sources[i] {
			p.sources[i][c] = slices.Clone(track)
		}
	}
	p.span = tail
}

// parts returns the segments under the live pieces, in order.
func (o *joiner) parts() []part {
	var parts []part
	for _, p := range o.live {
		parts = append(parts, p.parts...)
	}
	slices.SortFunc(parts, func(a, b part) int { return cmp.Compare(a.Index, b.Index) })
	return slices.CompactFunc(parts, func(a, b part) bool { return a.Index == b.Index })
}

// sum sets sources, which hold a span, to the sum of the pieces there.
func sum(sources [][][]float32, at span, pieces []*piece) {
	for i, channels := range sources {
		for c, track := range channels {
			clear(track)
			for _, p := range pieces {
				if from, to := at.locate(p.span); from < to && p.sources != nil {
					start, end := p.span.locate(at)
					kernel.Add(track[from:to], track[from:to], p.sources[i][c][start:end])
				}
			}
		}
	}
}

// finish applies to any method's estimates what is known for certain, and turns them to the files' channels.
func (o *joiner) finish(ctx context.Context, at span, sources [][][]float32, parts []part, silence [][]span) error {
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
	if o.mixture.Exact() {
		if err := o.settle(at, sources, parts, silence); err != nil {
			return err
		}
	}
	for _, channels := range sources {
		h.Basis.Rotate(channels)
		for _, track := range channels {
			zero(track, at, []span{o.mute})
		}
	}
	return nil
}

// zero clears the spans in a track that holds at.
func zero(track []float32, at span, spans []span) {
	for _, s := range spans {
		from, to := at.locate(s)
		clear(track[from:to])
	}
}
