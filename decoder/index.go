package decoder

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/match"
)

// index lets segments be read in any order.
type index struct {
	data       *io.SectionReader
	head       []byte  // the header's bytes
	sound      []entry // the segments that are not lost, ascending
	damage     []*bitstream.DamageError
	holes      []span // the frames that it costs, ascending
	unfinished bool   // see [bitstream.Reader.Unfinished]
}

type entry struct {
	index        int
	offset, size int64
	power        float64 // of the mixture there
}

// scan reads the whole stream once, which takes milliseconds, so that damage
// is known before any long work starts.
func (s *Stream) scan(ctx context.Context, data *io.SectionReader) error {
	reader, err := bitstream.NewReader(io.NewSectionReader(data, 0, data.Size()))
	if err != nil {
		return err
	}
	s.header = reader.Header
	if err := s.keep(data, reader.Size()); err != nil {
		return err
	}
	for ctx.Err() == nil {
		offset := reader.Size()
		segment, err := reader.Next()
		if damage, ok := errors.AsType[*bitstream.DamageError](err); ok {
			s.damage, s.holes = append(s.damage, damage), block.AppendSpan(s.holes, s.frames(damage.First, damage.End))
			continue
		} else if err == io.EOF {
			return s.checkLength(reader)
		} else if err != nil {
			return err
		}
		s.sound = append(s.sound, entry{segment.Index, offset, reader.Size() - offset, probeOf(segment).Power()})
	}
	return ctx.Err()
}

// checkLength is for a reader at its end, where the length of an open-ended stream is known at last.
func (s *Stream) checkLength(reader *bitstream.Reader) error {
	switch s.unfinished = reader.Unfinished(); {
	case s.header.Frames > 0:
		return nil
	case len(s.damage) > 0:
		return s.damage[0]
	case s.unfinished:
		return errors.New("the recording holds no audio: it breaks off before the end of its first segment")
	}
	return errors.New("the recording holds no audio: it was ended before the first sample")
}

// keep notes where the stream is, and copies its header, with which every later read starts.
func (s *Stream) keep(data *io.SectionReader, headerSize int64) error {
	s.data, s.head = data, make([]byte, headerSize)
	_, err := io.ReadFull(io.NewSectionReader(data, 0, headerSize), s.head)
	return err
}

// frames returns the span of the segments from first up to end.
func (s *Stream) frames(first, end int) span {
	return span{Start: s.header.SegmentStart(first), End: s.header.SegmentStart(end)}
}

func (s *Stream) whole() span { return block.Whole(s.header) }

// entries returns the sound segments that overlap a span.
func (s *Stream) entries(at span) []entry {
	if at = at.Intersect(s.whole()); at.Empty() {
		return nil
	}
	if s.lazy != nil {
		return s.locate(s.header.SegmentAt(at.Start), s.header.SegmentAt(at.End-1)+1)
	}
	find := func(index int) int {
		position, _ := slices.BinarySearchFunc(s.sound, index, func(e entry, index int) int { return cmp.Compare(e.index, index) })
		return position
	}
	return s.sound[find(s.header.SegmentAt(at.Start)):find(s.header.SegmentAt(at.End-1)+1)]
}

// segment reads one segment, as a stream from which all the others are missing.
func (s *Stream) segment(e entry) (*bitstream.Segment, error) {
	reader, err := bitstream.NewReader(io.MultiReader(bytes.NewReader(s.head), io.NewSectionReader(s.data, e.offset, e.size)))
	if err != nil {
		return nil, infile.Named(s.name, err)
	}
	segment, err := reader.Next()
	if errors.Is(err, bitstream.ErrMissing) {
		segment, err = reader.Next()
	}
	if err != nil {
		return nil, fmt.Errorf("%s can no longer be read: %w", s.name, err)
	}
	return segment, nil
}

func probeOf(segment *bitstream.Segment) match.Probe {
	norm := float64(segment.Probe.Norm)
	probe := match.Probe{Energy: norm * norm}
	for _, channel := range segment.Probe.Channels {
		times := make([]int64, len(channel.Times))
		for i, at := range channel.Times {
			times[i] = segment.Start + int64(at)
		}
		probe.Channels = append(probe.Channels, match.Samples{Times: times, Values: channel.Values, Steps: channel.Steps})
	}
	return probe
}
