package bitstream

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"
)

// This file is the section "Open-ended streams" of docs/format.md. Such a stream's header describes
// one segment. Each segment says by how many frames it falls short of that, and one that does is the last.

// openEndedFeature is a bit of the header's byte of required features.
const openEndedFeature = 1

// features returns the bits of that byte which a version defines.
func (v FormatVersion) features() byte {
	if v >= Version3 {
		return openEndedFeature
	}
	return 0
}

// ErrFull reports a segment that would take an open-ended stream past [Header.MostSegments]. The stream can still be closed.
var ErrFull = errors.New("the stream is as long as the format allows, which is 24 hours")

// EndBytes is the most that [Writer.Close] adds to an open-ended stream.
const EndBytes = len(marker) + maxVarint + 1 + maxVarint + checksumSize

// OpenEnded reports whether the stream's length was unknown when its header was written.
func (h *Header) OpenEnded() bool { return h.SegmentFrames > 0 }

// SetLength sets the Frames of an open-ended stream and of its sources, and its Segments.
// A program that writes one calls it before it makes each segment.
func (h *Header) SetLength(frames int64) {
	h.Frames, h.Segments = frames, int((frames+int64(h.SegmentFrames)-1)/int64(h.SegmentFrames))
	for i := range h.Sources {
		h.Sources[i].Frames = frames
	}
}

// MostSegments returns how many segments an open-ended stream can have, with the empty one that may end it.
func (h *Header) MostSegments() int {
	return int(min(MaxSeconds*int64(h.SampleRate)/int64(h.SegmentFrames), MaxSegments))
}

// ofOneSegment returns the header whose fields an open-ended stream stores.
func (h *Header) ofOneSegment() *Header {
	one := *h
	one.Sources = slices.Clone(h.Sources)
	one.SetLength(int64(h.SegmentFrames))
	one.SegmentFrames = 0
	return &one
}

func (h *Header) validateOpenEnded() error {
	switch {
	case h.Version < Version3 || h.Method != CS:
		return errors.New("an open-ended stream needs version 3 of the format, and the method cs")
	case slices.ContainsFunc(h.Sources, func(s Source) bool { return s.SampleRate != h.SampleRate || s.Channels != h.Channels }):
		return errors.New("the stems of an open-ended stream must all have its sample rate and channels")
	}
	return h.ofOneSegment().Validate()
}

// open undoes ofOneSegment.
func (h *Header) open() error {
	if h.Segments != 1 || slices.ContainsFunc(h.Sources, func(s Source) bool { return s.Frames != h.Frames }) {
		return errors.New("the header of an open-ended stream must describe one segment, which every stem fills")
	}
	h.SegmentFrames = int(h.Frames)
	h.SetLength(0)
	return h.validateOpenEnded()
}

// appendShortfall appends what the body of a segment of so many frames begins with, if the stream is open-ended.
func (h *Header) appendShortfall(body []byte, frames int) []byte {
	if !h.OpenEnded() {
		return body
	}
	return binary.AppendUvarint(body, uint64(h.SegmentFrames-frames))
}

// takeLength adds the segment just read to the stream's length, and returns the rest of its body.
// Where that segment is empty, its error is that of the stream's end.
func (r *Reader) takeLength(body []byte) ([]byte, error) {
	h := r.Header
	full := int64(r.next) * int64(h.SegmentFrames)
	shortfall, used := varint(body)
	if used == 0 || shortfall > h.SegmentFrames {
		h.SetLength(full)
		return nil, h.damage(r.next-1, r.next, errors.New("a segment's length is out of range"))
	}
	if h.SetLength(full - int64(shortfall)); shortfall > 0 {
		r.next, r.limit = h.Segments, h.Segments
	}
	if shortfall == h.SegmentFrames {
		return nil, r.finish()
	}
	return body[used:], nil
}

// breakOff ends an open-ended stream in which no further segment can be found. cut says that the
// input ends before or inside the segment due, as a stopped recorder leaves it.
func (r *Reader) breakOff(cut bool) error {
	if r.limit = r.next; !cut {
		return r.Header.damage(r.next, r.next, ErrChecksum)
	}
	r.unfinished = true
	return io.EOF
}

// Unfinished reports, once Next has returned [io.EOF], that an open-ended stream breaks off without its
// last segment, as when its recorder was killed or is still running. That is no damage: the song ends there.
func (r *Reader) Unfinished() bool { return r.unfinished }
