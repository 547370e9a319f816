package audio

import "io"

// spool holds decoded audio: it is written once, and then read in any order.
type spool interface {
	io.WriteCloser
	io.ReaderAt
}

// memorySpool grows by pages, so that it never copies, nor holds twice, what it has.
type memorySpool struct{ pages [][]byte }

const spoolPageBytes = 1 << 18

func (m *memorySpool) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		if len(m.pages) == 0 || len(m.pages[len(m.pages)-1]) == spoolPageBytes {
			m.pages = append(m.pages, make([]byte, 0, spoolPageBytes))
		}
		page := &m.pages[len(m.pages)-1]
		n := min(len(rest), spoolPageBytes-len(*page))
		*page, rest = append(*page, rest[:n]...), rest[n:]
	}
	return len(p), nil
}

func (m *memorySpool) ReadAt(p []byte, offset int64) (n int, err error) {
	for n < len(p) {
		page, within := (offset+int64(n))/spoolPageBytes, int((offset+int64(n))%spoolPageBytes)
		if page >= int64(len(m.pages)) || within >= len(m.pages[page]) {
			return n, io.EOF
		}
		n += copy(p[n:], m.pages[page][within:])
	}
	return n, nil
}

func (m *memorySpool) Close() error {
	m.pages = nil
	return nil
}
