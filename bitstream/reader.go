package bitstream

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

const (
	maxVarint    = 4 // bytes; enough for every length and index
	maxFrameHead = len(marker) + 2*maxVarint
	// It reads little ahead, as a stream may be spread thinly through a song that is still on its way.
	readSize = 1 << 12
	// A search for the next segment may checksum in vain this many times the
	// bytes it has read, so that a file full of false markers cannot stall it.
	searchEffort = 16
)

// Reader reads a stream. It never seeks, so it can read from a pipe.
type Reader struct {
	// Header is complete from the start, unless the stream is open-ended: then Next adds each segment to its length.
	Header *Header

	in       io.Reader
	inErr    error // what ended the input
	buffer   []byte
	window   []byte // the part of buffer that is read from in, and not yet used
	size     int64  // all that was read from in
	wasted   int64  // bytes checksummed in vain
	checksum uint32 // the header's
	next     int    // the segment due
	limit    int    // no segment has this index, or a higher one

	unfinished bool
}

// NewReader reads the header. Its errors for bad data are [ErrNotStream], a
// [*VersionError] or a [*HeaderError].
func NewReader(in io.Reader) (*Reader, error) {
	r := &Reader{in: in}
	err := r.readHeader()
	if err == nil {
		return r, nil
	}
	if r.failed() {
		return nil, r.inErr
	}
	return nil, err
}

func (r *Reader) readHeader() error {
	lengthAt := len(Magic) + 1
	r.fill(lengthAt + 1 + maxVarint)
	if len(r.window) == 0 {
		return fmt.Errorf("%w: it is empty", ErrNotStream)
	}
	if n := min(len(r.window), len(Magic)); string(r.window[:n]) != Magic[:n] {
		return ErrNotStream
	}
	if len(r.window) < lengthAt+maxVarint {
		return &HeaderError{ErrTruncated}
	}
	number := int(r.window[len(Magic)])
	version := FormatVersion(number - 1)
	var features byte
	if version >= Version2 {
		if features = r.window[lengthAt]; version > latestVersion || features&^version.features() != 0 {
			return &VersionError{number}
		}
		lengthAt++
	}
	length, used := varint(r.window[lengthAt:])
	if version < Version1 || used == 0 || length > maxHeaderBytes {
		return &HeaderError{errors.New("its version or its length is corrupt")}
	}
	end := lengthAt + used + length
	if !r.fill(end + checksumSize) {
		return &HeaderError{ErrTruncated}
	}
	r.checksum = binary.LittleEndian.Uint32(r.window[end:])
	if r.checksum != crc32.ChecksumIEEE(r.window[:end]) {
		return &HeaderError{ErrChecksum}
	}
	var err error
	if r.Header, err = parseFields(r.window[end-length : end]); err != nil {
		return &HeaderError{err}
	}
	r.Header.Version, r.window, r.limit = version, r.window[end+checksumSize:], r.Header.Segments
	if features&openEndedFeature != 0 {
		if err := r.Header.open(); err != nil {
			return &HeaderError{err}
		}
		r.limit = r.Header.MostSegments()
	}
	return nil
}

// Size returns the bytes of the stream that the header and the calls of Next have used.
func (r *Reader) Size() int64 { return r.size - int64(len(r.window)) }

// Next returns the next segment, or [io.EOF] after the last. A [*DamageError]
// names the segments that are lost; to salvage the rest, call Next again. Every
// index is thus returned or reported once, in order.
func (r *Reader) Next() (*Segment, error) {
	h, due, began := r.Header, r.next, r.Size()
	if due == r.limit {
		return nil, r.finish()
	}
	first, _ := r.peek()
	cut := first.end > len(r.window) || len(r.window) < maxFrameHead
	frame, found := r.search()
	skipped := r.Size() > began
	switch {
	case !found && r.failed():
		return nil, r.inErr
	case !found && h.OpenEnded():
		return nil, r.breakOff(cut)
	case !found:
		r.next = h.Segments
		if cut {
			return nil, h.damage(due, r.next, ErrTruncated)
		}
		return nil, h.damage(due, r.next, ErrChecksum)
	case frame.index > due:
		if r.next = frame.index; h.OpenEnded() {
			h.SetLength(int64(r.next) * int64(h.SegmentFrames))
		}
		if skipped {
			return nil, h.damage(due, r.next, ErrChecksum)
		}
		return nil, h.damage(due, r.next, ErrMissing)
	case skipped:
		return nil, h.damage(due, due, ErrStray)
	}
	body := bytes.Clone(r.window[frame.body : frame.end-checksumSize])
	r.window = r.window[frame.end:]
	r.next++
	if h.OpenEnded() {
		var err error
		if body, err = r.takeLength(body); err != nil {
			return nil, err
		}
	}
	segment := h.NewSegment(due)
	if err := segment.parse(body); err != nil {
		return nil, segment.Damage(err)
	}
	return segment, nil
}

// finish reports, once, anything after the last segment.
func (r *Reader) finish() error {
	if r.fill(1) {
		r.window, r.inErr = nil, io.EOF
		return r.Header.damage(r.next, r.next, ErrStray)
	}
	return r.inErr
}

// frame is where a segment lies at the start of the window.
type frame struct{ index, body, end int }

// search drops bytes until the window starts with a sound segment that is not yet past.
func (r *Reader) search() (frame, bool) {
	for r.fill(1) {
		if f, whole := r.peek(); whole && r.wasted <= searchEffort*r.size {
			stored := binary.LittleEndian.Uint32(r.window[f.end-checksumSize:])
			if stored == crc32.Update(r.checksum, crc32.IEEETable, r.window[:f.end-checksumSize]) {
				return f, true
			}
			r.wasted += int64(f.end)
		}
		skip := bytes.IndexByte(r.window[1:], marker[0]) + 1
		if skip == 0 {
			skip = len(r.window)
		}
		r.window = r.window[skip:]
	}
	return frame{}, false
}

// peek returns the frame that the window seems to start with, and whether all of it is there.
func (r *Reader) peek() (frame, bool) {
	r.fill(maxFrameHead)
	rest, marked := bytes.CutPrefix(r.window, []byte(marker))
	index, indexSize := varint(rest)
	length, lengthSize := varint(rest[indexSize:])
	if !marked || indexSize == 0 || lengthSize == 0 || index < r.next || index >= r.limit || length > MaxSegmentBytes {
		return frame{}, false
	}
	body := len(marker) + indexSize + lengthSize
	f := frame{index, body, body + length + checksumSize}
	return f, r.fill(f.end)
}

// fill reads until the window has size bytes, and says whether it has. The
// window grows with what arrives, never on the word of a length field.
func (r *Reader) fill(size int) bool {
	for len(r.window) < size && r.inErr == nil {
		if len(r.window) == cap(r.window) {
			// Moving the window down is worth it only if that frees a good part of the buffer.
			if 4*len(r.window) >= 3*len(r.buffer) {
				r.buffer = make([]byte, min(8*len(r.window), size+size/2)+readSize)
			}
			r.window = r.buffer[:copy(r.buffer, r.window)]
		}
		var n int
		n, r.inErr = r.in.Read(r.window[len(r.window):cap(r.window)])
		r.window = r.window[:len(r.window)+n]
		r.size += int64(n)
	}
	return len(r.window) >= size
}

// failed says whether the input ended with an error of its own.
func (r *Reader) failed() bool { return r.inErr != nil && r.inErr != io.EOF }

// varint returns a number and its size in bytes, which is 0 if there is none.
func varint(data []byte) (value, size int) {
	number, size := binary.Uvarint(data[:min(len(data), maxVarint)])
	return int(number), max(size, 0)
}
