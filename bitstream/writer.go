package bitstream

import (
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"io"
)

// marker begins every segment, so that a reader can find one after damage.
const marker = "\xc5\x1a"

// Writer writes a stream. It never seeks, so it can write to a pipe.
type Writer struct {
	out      io.Writer
	header   *Header
	checksum uint32 // the header's, from which each segment's goes on
	next     int
	size     int64
	err      error // the first failure to write, after which nothing more is tried
	ended    bool  // an open-ended stream has its last segment

	buffer, preamble []byte
}

// NewWriter writes the header, and returns a writer for the segments.
func NewWriter(out io.Writer, header *Header) (*Writer, error) {
	data, err := header.MarshalBinary()
	if err != nil {
		return nil, err
	}
	w := &Writer{out: out, header: header, checksum: binary.LittleEndian.Uint32(data[len(data)-checksumSize:])}
	if header.OpenEnded() { // it may begin with silence, and a recorder must not allocate when the music starts
		w.buffer, w.preamble = make([]byte, 0, 1<<18), make([]byte, 0, 1<<13)
	}
	if err := w.write(data); err != nil {
		return nil, err
	}
	return w, nil
}

// Write writes the next segment, in one call of the underlying writer.
func (w *Writer) Write(segment *Segment) error {
	h := w.header
	switch {
	case segment.Index != w.next || w.next == h.Segments || w.ended:
		return fmt.Errorf("segment %d is out of turn: %d of %d are written", segment.Index, w.next, h.Segments)
	case h.OpenEnded() && w.next+1 >= h.MostSegments():
		return ErrFull
	}
	w.preamble = segment.preamble(w.preamble)
	if size := len(w.preamble) + len(segment.Payload); size > MaxSegmentBytes {
		return fmt.Errorf("a segment of %d bytes: the limit is %d", size, MaxSegmentBytes)
	}
	w.ended = h.OpenEnded() && segment.Frames < h.SegmentFrames
	return w.seal(w.preamble, segment.Payload)
}

func (w *Writer) seal(preamble, payload []byte) error {
	w.buffer = sealSegment(w.buffer, w.checksum, w.next, preamble, payload)
	w.next++
	return w.write(w.buffer)
}

// SizeOf is [Segment.Size] with no allocation.
func (w *Writer) SizeOf(segment *Segment, payload int) int {
	w.preamble = segment.preamble(w.preamble)
	return framedSize(segment.Index, len(w.preamble)+payload)
}

// Size returns the bytes written so far.
func (w *Writer) Size() int64 { return w.size }

// Close ends an open-ended stream. For any other it returns an error unless every segment was written.
// It does not close the underlying writer.
func (w *Writer) Close() error {
	switch h := w.header; {
	case w.ended:
	case h.OpenEnded():
		w.ended = true
		return w.seal(h.appendShortfall(w.preamble[:0], 0), nil)
	case w.next != h.Segments:
		return fmt.Errorf("only %d of %d segments are written", w.next, h.Segments)
	}
	return nil
}

func (w *Writer) write(data []byte) error {
	if w.err == nil {
		var n int
		n, w.err = w.out.Write(data)
		w.size += int64(n)
	}
	return w.err
}

func appendFrameHead(out []byte, index, size int) []byte {
	return binary.AppendUvarint(binary.AppendUvarint(append(out, marker...), uint64(index)), uint64(size))
}

func framedSize(index, body int) int {
	var head [maxFrameHead]byte
	return len(appendFrameHead(head[:0], index, body)) + body + checksumSize
}

func sealSegment(buffer []byte, headerChecksum uint32, index int, preamble, payload []byte) []byte {
	out := appendFrameHead(buffer[:0], index, len(preamble)+len(payload))
	out = append(append(out, preamble...), payload...)
	return binary.LittleEndian.AppendUint32(out, crc32.Update(headerChecksum, crc32.IEEETable, out))
}
