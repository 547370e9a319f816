package container

import (
	"bytes"
	"cmp"
	"io"
	"slices"
	"sync"
)

// Files are taken apart into sections and put together from them, so that
// neither audio nor stream is held in memory. Every helper here stops at the
// end of its section: a size in a file allocates no more than the file has.

// checkedReader keeps the first error of reading, which the parsers see only as an early end.
type checkedReader struct {
	file  *io.SectionReader
	mutex sync.Mutex // the stream is read through it later, by any goroutine
	err   error
}

func (r *checkedReader) ReadAt(p []byte, offset int64) (int, error) {
	n, err := r.file.ReadAt(p, offset)
	if err != nil && err != io.EOF {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		if r.err == nil {
			r.err = err
		}
	}
	return n, err
}

func (r *checkedReader) firstError() error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.err
}

// explain returns s, which is read through r, with r's first error in place of an early end.
func (r *checkedReader) explain(s *io.SectionReader) *io.SectionReader {
	return io.NewSectionReader(explained{s, r}, 0, s.Size())
}

type explained struct {
	*io.SectionReader
	source *checkedReader
}

func (e explained) ReadAt(p []byte, offset int64) (int, error) {
	n, err := e.SectionReader.ReadAt(p, offset)
	if n < len(p) {
		err = cmp.Or(e.source.firstError(), err)
	}
	return n, err
}

// slice returns up to size bytes of s from offset on.
func slice(s *io.SectionReader, offset, size int64) *io.SectionReader {
	offset = min(offset, s.Size())
	return io.NewSectionReader(s, offset, max(min(size, s.Size()-offset), 0))
}

func from(s *io.SectionReader, offset int64) *io.SectionReader { return slice(s, offset, s.Size()) }

func bytesAt(s *io.SectionReader, offset, size int64) []byte { return load(slice(s, offset, size)) }

func load(s *io.SectionReader) []byte {
	data := make([]byte, s.Size())
	n, _ := s.ReadAt(data, 0)
	return data[:n]
}

func literal(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

func text(s string) *io.SectionReader { return literal([]byte(s)) }

func hasAt(data []byte, offset int, text string) bool {
	return len(data) >= offset+len(text) && string(data[offset:offset+len(text)]) == text
}

func startsWith(s *io.SectionReader, text string) bool {
	return string(bytesAt(s, 0, int64(len(text)))) == text
}

// split cuts s into parts of at most limit bytes.
func split(s *io.SectionReader, limit int64) (parts []*io.SectionReader) {
	for offset := int64(0); offset < s.Size(); offset += limit {
		parts = append(parts, slice(s, offset, limit))
	}
	return parts
}

// join returns the parts one after the other. A nil part is empty.
func join(parts ...*io.SectionReader) *io.SectionReader {
	var j joined
	var size int64
	for _, part := range parts {
		if part != nil && part.Size() > 0 {
			size += part.Size()
			j.parts, j.ends = append(j.parts, part), append(j.ends, size)
		}
	}
	return io.NewSectionReader(j, 0, size)
}

type joined struct {
	parts []*io.SectionReader
	ends  []int64
}

func (j joined) ReadAt(p []byte, offset int64) (n int, err error) {
	for i, _ := slices.BinarySearch(j.ends, offset+1); n < len(p); i++ {
		if i == len(j.parts) {
			return n, io.EOF
		}
		left := j.ends[i] - offset - int64(n)
		want := int(min(int64(len(p)-n), left))
		got, err := j.parts[i].ReadAt(p[n:n+want], j.parts[i].Size()-left)
		if n += got; got < want {
			return n, err
		}
	}
	return n, nil
}

func writeAll(dst io.Writer, parts ...*io.SectionReader) error {
	all := join(parts...)
	_, err := io.CopyN(dst, all, all.Size())
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}
