package npy

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"

	"github.com/csiss/csiss/internal/files/outfile"
)

// mostInMemory is the bytes of the largest array that waits in memory. A larger one waits in a temporary file.
const mostInMemory = 256 << 20

// Sources is an array of (sources, frames, channels) that is filled in order of time.
// The file has each source whole before the next, so none of it can be written before the end.
type Sources struct {
	sources, frames, channels int64

	store interface {
		io.ReaderAt
		io.WriterAt
		io.Closer
	}
	filled int64 // frames
	raw    []byte
}

// NewSources prepares an array of float32. Defer its Close.
func NewSources(sources int, frames int64, channels int) (*Sources, error) {
	s := &Sources{sources: int64(sources), frames: frames, channels: int64(channels)}
	if s.size() <= mostInMemory {
		s.store = make(memory, s.size())
		return s, nil
	}
	file, err := outfile.Temporary()
	if err != nil {
		return nil, fmt.Errorf("an array of over %d MB needs a temporary file (TMPDIR names the folder): %w", mostInMemory>>20, err)
	}
	s.store = file
	return s, nil
}

func (s *Sources) size() int64 { return 4 * s.sources * s.frames * s.channels }

// Append takes the next frames, as [source][channel][frame].
func (s *Sources) Append(sources [][][]float32) error {
	frames, step := len(sources[0][0]), 4*int(s.channels)
	s.raw = append(s.raw[:0], make([]byte, frames*step)...)
	for i, channels := range sources {
		for c, samples := range channels {
			for t, sample := range samples {
				binary.LittleEndian.PutUint32(s.raw[t*step+4*c:], math.Float32bits(sample))
			}
		}
		if _, err := s.store.WriteAt(s.raw, (int64(i)*s.frames+s.filled)*int64(step)); err != nil {
			return err
		}
	}
	s.filled += int64(frames)
	return nil
}

// Save writes the .npy file, once all frames have come.
func (s *Sources) Save(w io.Writer) error {
	if err := Write[float32](w, Shape{int(s.sources), int(s.frames), int(s.channels)}); err != nil {
		return err
	}
	_, err := io.CopyBuffer(w, io.NewSectionReader(s.store, 0, s.size()), make([]byte, 1<<20))
	return err
}

// Close frees the array.
func (s *Sources) Close() error { return s.store.Close() }

type memory []byte

func (m memory) ReadAt(p []byte, offset int64) (int, error)  { return copy(p, m[offset:]), nil }
func (m memory) WriteAt(p []byte, offset int64) (int, error) { return copy(m[offset:], p), nil }
func (m memory) Close() error                                { return nil }
