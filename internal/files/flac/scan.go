package flac

import (
	"bytes"
	"io"
)

// maxHeaderBytes is the size of the longest header of a block.
const maxHeaderBytes = 16

// Scan calls found with the offset in src and the frames of each block, without
// decoding any. A block does not state its size, so the next is known by a
// sound header that has the next number. The scan ends where there is none.
func Scan(src io.Reader, info StreamInfo, found func(offset int64, frames int)) error {
	d := NewDecoder(src, info)
	for offset := int64(0); ; {
		if err := d.fill(maxHeaderBytes); err != nil || len(d.unread) == 0 {
			return err
		}
		if h, err := d.header(&bitReader{data: d.unread}); err == nil {
			found(offset, h.frames)
			d.frames, d.previous = d.frames+int64(h.frames), h
		}
		skip := 1 + bytes.IndexByte(d.unread[1:], 0xFF)
		if skip == 0 {
			skip = len(d.unread)
		}
		d.unread, offset = d.unread[skip:], offset+int64(skip)
	}
}
