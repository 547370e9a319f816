package payload

import (
	"context"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// Specification: "The order of work".

// Walk goes through a payload's frames, and either reads or writes them:
//
//	for each frame:
//		BeginFrame
//		for each channel: BeginChannel, CodeChannel
//		EndFrame
//	EndSegment
//
// The Begin steps work out what reader and writer both know by then. A writer
// then sets the field Wanted of each tool that has symbols, before they are coded.
type Walk struct {
	*Head
	// Where it stands.
	Frame, Channel int
	Tile           tf.Tile

	// These are by band, in the present frame, and hold only for live tracks.
	modelled  [][]float32 // each track's variance, as the factors give it
	variances [][]float32 // the same, with what other tools add to it
	Masks     [][]float32 // the amplitude of each source's noise of coding; 1 without the masks tool

	// The tools' states. Those that the toolset lacks are nil.
	Posterior   *Posterior
	Residual    *Residual
	Fill        *Fill
	Corrections *Corrections

	tiles   []tf.Tile
	steps   []steps
	coder   *coder
	segment *bitstream.Segment // only in a reader
	digest  digest
}

// steps are a tool's share in the steps of a [Walk]. Any may be nil.
type steps struct {
	beginFrame, beginChannel          func()
	codeChannel, endFrame, endSegment func(*coder)
}

func newWalk(h *Head, c *coder) *Walk {
	w := &Walk{Head: h, coder: c, tiles: h.Tiles(h.Unit())}
	for _, tool := range h.Tools().all() {
		if tool.walk != nil {
			w.steps = append(w.steps, tool.walk(w))
		}
	}
	return w
}

// Write writes a head, and returns the walk that writes its frames.
func Write(h *Head) *Walk {
	c := newWriter()
	h.code(c)
	return newWalk(h, c)
}

// Bits returns how many a writer has written.
func (w *Walk) Bits() int { return w.coder.writer.Len() }

// Finish ends a writer's segment, and returns the payload.
func (w *Walk) Finish() []byte {
	w.EndSegment()
	return w.coder.writer.Finish()
}

// Open reads a segment's head, and returns the walk that reads its frames. That is nil for an empty payload.
func Open(segment *bitstream.Segment) (*Walk, error) {
	version, err := VersionOf(segment.Header)
	if err != nil || len(segment.Payload) == 0 {
		return nil, err
	}
	h, c := &Head{Shape: ShapeOf(segment.Header, segment.Index), Version: version}, newReader(segment.Payload)
	if h.code(c); c.err() != nil {
		return nil, segment.Damage(c.err())
	}
	w := newWalk(h, c)
	w.segment = segment
	return w, nil
}

// BeginFrame moves to a frame. A writer that only wants to count bits may skip some.
func (w *Walk) BeginFrame(frame int) {
	w.Frame, w.Tile = frame, w.tiles[frame]
	for _, s := range w.steps {
		if s.beginFrame != nil {
			s.beginFrame()
		}
	}
}

// BeginChannel moves to a channel of the frame.
func (w *Walk) BeginChannel(channel int) {
	w.Channel = channel
	for _, s := range w.steps {
		if s.beginChannel != nil {
			s.beginChannel()
		}
	}
}

// CodeChannel reads or writes the channel's symbols.
func (w *Walk) CodeChannel() {
	for _, s := range w.steps {
		if s.codeChannel != nil {
			s.codeChannel(w.coder)
		}
	}
}

// EndFrame reads or writes the symbols that follow the frame's last channel.
func (w *Walk) EndFrame() {
	for _, s := range w.steps {
		if s.endFrame != nil {
			s.endFrame(w.coder)
		}
	}
}

// EndSegment reads or writes the symbols that follow the last frame.
func (w *Walk) EndSegment() {
	for _, s := range w.steps {
		if s.endSegment != nil {
			s.endSegment(w.coder)
		}
	}
}

// Read takes a reader through all its frames, and any syntheses with it.
func (w *Walk) Read(ctx context.Context, syntheses ...*Synthesis) error {
	for frame := range w.Frames {
		w.BeginFrame(frame)
		for channel := range w.Channels {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			w.BeginChannel(channel)
			if w.CodeChannel(); w.coder.err() != nil {
				return w.segment.Damage(w.coder.err())
			}
			for _, s := range syntheses {
				s.AddChannel()
			}
		}
		if w.EndFrame(); w.coder.err() != nil {
			return w.segment.Damage(w.coder.err())
		}
		for _, s := range syntheses {
			s.AddFrame()
		}
	}
	if w.EndSegment(); w.coder.err() != nil {
		return w.segment.Damage(w.coder.err())
	}
	return nil
}

// track returns a source's track in the present channel.
func (w *Walk) track(source int) int { return source*w.Channels + w.Channel }

// IsLive reports whether a source is live in the present frame and channel.
func (w *Walk) IsLive(source int) bool { return w.Live[w.Frame][w.track(source)] }

// FrameCells returns those of the present frame.
func (w *Walk) FrameCells() []Cell { return w.Cells[w.Frames[w.Frame].Level] }
