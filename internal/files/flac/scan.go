package flac

import (
	"bytes"
	"io"
	"iter"
)

// maxHeaderBytes is the size of the longest header of a block.
const maxHeaderBytes = 16

// Find returns the offset in src of the first sound block, and the frame at which
// its number says that it starts. src may start anywhere in a stream.
func Find(src io.Reader, info StreamInfo) (offset, frame int64, found bool) {
	const patience = 64 // false headers, each of which costs a block's decoding
	d := NewDecoder(src, info)
	for tries := 0; tries < patience && d.fill(maxHeaderBytes) == nil && len(d.unread) > 0; offset += d.skipToSync() {
		h, err := d.header(&bitReader{data: d.unread})
		if err != nil {
			continue
		}
		if _, err := d.Next(); err != nil {
			tries++
		} else if h.variable || info.Variable {
			return offset, h.number, true
		} else {
			return offset, h.number * int64(info.BlockFrames), true
		}
	}
	return 0, 0, false
}

// Scan gives the offset in src and the frames of each block, without
// decoding any. A block does not state its size, so the next is known by a
// sound header that has the next number. The scan ends where there is none.
func Scan(src io.Reader, info StreamInfo) iter.Seq2[int64, int] {
	return func(yield func(int64, int) bool) {
		d := NewDecoder(src, info)
		for offset, last := int64(0), int64(0); offset-last < maxBlockBytes && d.fill(maxHeaderBytes) == nil && len(d.unread) > 0; offset += d.skipToSync() {
			if h, err := d.header(&bitReader{data: d.unread}); err == nil {
				if !yield(offset, h.frames) {
					return
				}
				d.frames, d.previous, last = d.frames+int64(h.frames), h, offset
			}
		}
	}
}

// skipToSync drops at least one byte, and any more that cannot start a block.
func (d *Decoder) skipToSync() int64 {
	skip := 1 + bytes.IndexByte(d.unread[1:], 0xFF)
	if skip == 0 {
		skip = len(d.unread)
	}
	d.unread = d.unread[skip:]
	return int64(skip)
}
