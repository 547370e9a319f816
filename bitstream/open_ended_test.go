package bitstream

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"
)

const testSegmentFrames = 6000

func openHeader() *Header {
	return &Header{
		Version: Version3, SegmentFrames: testSegmentFrames, SampleRate: 8000, Channels: 2, Basis: MidSide,
		Sources: []Source{{Name: "bass", SampleRate: 8000, Channels: 2}, {Name: "drums", SampleRate: 8000, Channels: 2}},
	}
}

// openStream returns the header's bytes, and then each segment's.
func openStream(t testing.TB, frames int64) [][]byte {
	t.Helper()
	var out bytes.Buffer
	h := openHeader()
	w, err := NewWriter(&out, h)
	pieces := [][]byte{bytes.Clone(out.Next(out.Len()))}
	for h.Frames < frames && err == nil {
		h.SetLength(min(h.Frames+testSegmentFrames, frames))
		segment := testSegment(h, h.Segments-1)
		if err = w.Write(segment); w.SizeOf(segment, len(segment.Payload)) != out.Len() {
			t.Fatalf("SizeOf is not the %d bytes written", out.Len())
		}
		pieces = append(pieces, bytes.Clone(out.Next(out.Len())))
	}
	if err = errors.Join(err, w.Close()); err != nil || out.Len() > EndBytes {
		t.Fatal(err, out.Len())
	}
	return append(pieces, out.Bytes())
}

// readOpen returns the reader at its end, and the damage that it met.
func readOpen(t *testing.T, data []byte) (r *Reader, damage []*DamageError) {
	t.Helper()
	r, err := NewReader(bytes.NewReader(data))
	for err != io.EOF {
		if lost, ok := errors.AsType[*DamageError](err); ok {
			damage = append(damage, lost)
		} else if err != nil {
			t.Fatal(err)
		}
		_, err = r.Next()
	}
	return r, damage
}

func TestOpenEndedStreamTellsItsLength(t *testing.T) {
	for frames, segments := range map[int64]int{0: 0, 1: 1, 5999: 1, 6000: 1, 6001: 2, 18000: 3} {
		r, damage := readOpen(t, slices.Concat(openStream(t, frames)...))
		h := r.Header
		if h.Frames != frames || h.Sources[1].Frames != frames || h.Segments != segments || h.SegmentStart(segments) != frames || damage != nil || r.Unfinished() {
			t.Errorf("%d frames: %+v, %v", frames, h, damage)
		}
	}
}

func TestEveryCutOfAnOpenEndedStreamLeavesItsWholeSegments(t *testing.T) {
	pieces := openStream(t, 3*testSegmentFrames)
	data := slices.Clone(pieces[0])
	for whole, piece := range pieces[1:] {
		for _, next := range piece {
			r, damage := readOpen(t, data)
			if r.Header.Frames != int64(whole*testSegmentFrames) || damage != nil || !r.Unfinished() {
				t.Fatalf("%d bytes: %d frames, %v", len(data), r.Header.Frames, damage)
			}
			data = append(data, next)
		}
	}
}

func TestDamageToAnOpenEndedStream(t *testing.T) {
	p := openStream(t, 2*testSegmentFrames+100)
	spoilt := func(piece []byte) []byte { return append(slices.Clone(piece[:len(piece)-1]), ^piece[len(piece)-1]) }
	for name, test := range map[string]struct {
		data       []byte
		first, end int
		cause      error
		frames     int64
	}{
		"in the middle": {slices.Concat(p[0], p[1], spoilt(p[2]), p[3]), 1, 2, ErrChecksum, 12100},
		"missing":       {slices.Concat(p[0], p[3]), 0, 2, ErrMissing, 12100},
		"at the end":    {slices.Concat(p[0], p[1], p[2], spoilt(p[3])), 2, 2, ErrChecksum, 12000},
		"after the end": {slices.Concat(p[0], p[1], p[2], p[3], p[3]), 3, 3, ErrStray, 12100},
	} {
		r, damage := readOpen(t, test.data)
		if len(damage) != 1 || damage[0].First != test.first || damage[0].End != test.end || damage[0].Cause != test.cause ||
			r.Header.Frames != test.frames || r.Unfinished() {
			t.Errorf("%s: %d frames, %v", name, r.Header.Frames, damage)
		}
	}
}

func TestOpenEndedStreamStopsAtADay(t *testing.T) {
	h := &Header{Version: Version3, SegmentFrames: 60, SampleRate: 1, Channels: 1, Sources: []Source{{Name: "a", SampleRate: 1, Channels: 1}}}
	var out bytes.Buffer
	w, err := NewWriter(&out, h)
	for err == nil {
		h.SetLength(h.Frames + 60)
		err = w.Write(h.NewSegment(h.Segments - 1))
	}
	if err != ErrFull || w.Close() != nil {
		t.Fatal(err)
	}
	if r, damage := readOpen(t, out.Bytes()); r.Header.Frames != MaxSeconds-60 || damage != nil || r.Unfinished() {
		t.Errorf("%d frames, %v", r.Header.Frames, damage)
	}
}

func FuzzOpenEnded(f *testing.F) {
	h := openHeader()
	h.SetLength(testSegmentFrames + 100)
	first, last := testSegment(h, 0), testSegment(h, 1)
	f.Add(h.ofOneSegment().fields(), append(first.preamble(nil), first.Payload...), append(last.preamble(nil), last.Payload...), []byte(marker))
	f.Fuzz(func(t *testing.T, fields, first, second, tail []byte) {
		data := append(sealFeatures(Version3, openEndedFeature, fields, first, second), tail...)
		readFirstSegment(t, data)
		_, _, _ = salvage(t, data)
	})
}
