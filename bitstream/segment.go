package bitstream

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/csiss/csiss/entropy"
)

// A segment is divided evenly into blocks of at most an eighth of a second, and those into cells.
const (
	cellsPerBlock   = 2
	blocksPerSecond = 8
	minBlockLimit   = 64 // frames; it keeps blocks few at absurdly low sample rates
)

// A segment must have a byte for so many tracks, and for so many samples. That
// bounds the time and the memory which a few hostile bytes can cost a reader.
const (
	tracksPerByte  = 8
	samplesPerByte = 256
)

// padded lengthens range-coded data to a byte for each perByte of count. Zeros at its end change no value.
func padded(data []byte, count, perByte int) []byte {
	return append(data, make([]byte, max((count+perByte-1)/perByte-len(data), 0))...)
}

// Span is the frames from Start up to, but without, End, counted from the start of a segment.
type Span struct{ Start, End int }

// Segment is some seconds of the song. It needs only the header to be decoded.
type Segment struct {
	Header *Header
	Index  int
	Start  int64 // its first frame in the song
	Frames int
	// Silent says, for each track and block, that every sample there is zero.
	Silent  [][]bool
	Probe   Probe
	Payload []byte // the method's

	flags      []bool // the storage of Silent
	cellStarts []int32
}

// NewSegment returns a segment with no silence, no probe and no payload.
func (h *Header) NewSegment(index int) *Segment {
	s := &Segment{Header: h, Silent: make([][]bool, h.Tracks()), Probe: Probe{Channels: make([]Samples, h.Channels)}}
	s.Reset(index)
	return s
}

// Reset makes s what [Header.NewSegment] would return, in the memory that it has.
func (s *Segment) Reset(index int) {
	h := s.Header
	s.Index, s.Start, s.Payload = index, h.SegmentStart(index), nil
	s.Frames = int(h.SegmentStart(index+1) - s.Start)
	limit := max((h.SampleRate+blocksPerSecond-1)/blocksPerSecond, minBlockLimit)
	blocks := (s.Frames + limit - 1) / limit
	s.flags = sized(s.flags, blocks*len(s.Silent))
	clear(s.flags)
	for track := range s.Silent {
		s.Silent[track] = s.flags[track*blocks:][:blocks:blocks]
	}
	s.cellStarts = sized(s.cellStarts, s.Cells()+1)
	for cell := range s.cellStarts {
		s.cellStarts[cell] = int32(int64(cell) * int64(s.Frames) / int64(max(s.Cells(), 1)))
	}
	s.Probe.Norm = 0
	for channel := range s.Probe.Channels {
		s.Probe.Channels[channel].resize(0)
	}
}

// sized returns a slice of a length, in buffer's storage if that is large enough. Its contents are undefined.
func sized[T any](buffer []T, length int) []T { return slices.Grow(buffer[:0], length)[:length] }

// Blocks returns the number of blocks.
func (s *Segment) Blocks() int { return len(s.Silent[0]) }

// Block returns the frames of one block.
func (s *Segment) Block(index int) Span { return Span{s.blockStart(index), s.blockStart(index + 1)} }

func (s *Segment) blockStart(index int) int { return s.cellStart(index * cellsPerBlock) }

// Cells returns the number of cells, which are halves of blocks.
func (s *Segment) Cells() int { return s.Blocks() * cellsPerBlock }

// Cell returns the frames of one cell.
func (s *Segment) Cell(index int) Span { return Span{s.cellStart(index), s.cellStart(index + 1)} }

// cellStart takes any index past the last cell for the segment's end.
func (s *Segment) cellStart(index int) int { return int(s.cellStarts[min(index, len(s.cellStarts)-1)]) }

// SilentSpans returns a track's runs of silent blocks.
func (s *Segment) SilentSpans(track int) (spans []Span) {
	for flags, start := s.Silent[track], 0; start < len(flags); {
		end := runEnd(flags, start)
		if flags[start] {
			spans = append(spans, Span{s.blockStart(start), s.blockStart(end)})
		}
		start = end
	}
	return spans
}

// ActiveFrames returns how many of a track's frames lie outside its silent blocks.
func (s *Segment) ActiveFrames(track int) int { return s.activeFrames(s.Silent[track]) }

func (s *Segment) activeFrames(silent []bool) (frames int) {
	for block, flag := range silent {
		if !flag {
			frames += s.blockStart(block+1) - s.blockStart(block)
		}
	}
	return frames
}

func runEnd(flags []bool, start int) int {
	end := start + 1
	for end < len(flags) && flags[end] == flags[start] {
		end++
	}
	return end
}

// Damage returns the error by which a method reports that this segment's payload breaks the format.
func (s *Segment) Damage(cause error) *DamageError { return s.Header.damage(s.Index, s.Index+1, cause) }

// Size returns the bytes that the segment would take in a stream with a payload of the given size.
func (s *Segment) Size(payload int) int { return framedSize(s.Index, len(s.preamble(nil))+payload) }

// preamble returns what comes before the payload: the silence and the probe, after their length.
// It uses buffer's storage if that is large enough.
func (s *Segment) preamble(buffer []byte) []byte {
	e := entropy.NewEncoder(buffer)
	var silence silenceModel
	for _, flags := range s.Silent {
		silence.write(e, flags)
	}
	s.Probe.write(e)
	data := padded(e.Finish(), len(s.Silent), tracksPerByte)
	var lengths [2 * maxVarint]byte
	return slices.Insert(data, 0, binary.AppendUvarint(s.Header.appendShortfall(lengths[:0], s.Frames), uint64(len(data)))...)
}

func (s *Segment) parse(body []byte) error {
	size, used := varint(body)
	if used == 0 || size > len(body)-used || size*tracksPerByte < len(s.Silent) {
		return errors.New("a segment claims more than it holds")
	}
	d := entropy.NewDecoder(body[used:][:size])
	s.Payload = body[used:][size:]
	var silence silenceModel
	for _, flags := range s.Silent {
		if err := silence.read(d, flags); err != nil {
			return err
		}
	}
	if err := s.readProbe(d, size); err != nil {
		return err
	}
	return d.Err()
}

// silenceModel codes a track's blocks as runs, the last of which needs no length.
type silenceModel struct{ first, more entropy.Bit }

func (m *silenceModel) write(e *entropy.Encoder, flags []bool) {
	e.Flag(&m.first, flags[0])
	for start := 0; ; {
		end := runEnd(flags, start)
		if e.Flag(&m.more, end < len(flags)); end == len(flags) {
			return
		}
		e.Uint(uint32(end - start - 1))
		start = end
	}
}

func (m *silenceModel) read(d *entropy.Decoder, flags []bool) error {
	for silent := d.Flag(&m.first); len(flags) > 0; silent = !silent {
		run := int64(len(flags))
		if d.Flag(&m.more) {
			if run = int64(d.Uint()) + 1; run >= int64(len(flags)) {
				return errors.New("a run of blocks passes the end of its segment")
			}
		}
		for i := range run {
			flags[i] = silent
		}
		flags = flags[run:]
	}
	return nil
}
