package master

import (
	"fmt"
	"os"
	"unsafe"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/outfile"
)

// spool is a heard stem in a temporary file, one channel after another. Any part can be written again.
type spool struct {
	clip *audio.Clip // reads the file in place, until the spool is closed
	file *os.File
}

// newSpool starts a stem of the master's shape.
func newSpool(name string, master *audio.Clip) (_ *spool, err error) {
	s := &spool{}
	s.clip = audio.NewClipAt(master.SampleRate, master.Channels, master.Frames, func(dst [][]float32, start int64) error {
		return s.transfer(s.file.ReadAt, dst, start)
	})
	s.clip.Name = name
	if s.file, err = outfile.Temporary(); err != nil {
		return nil, s.explain(err)
	}
	return s, nil
}

func (s *spool) explain(err error) error {
	return fmt.Errorf("%s: cannot keep its mastered form in a temporary file (TMPDIR names the folder): %w", s.clip.Name, err)
}

func (s *spool) write(samples [][]float32, start int64) error {
	return s.transfer(s.file.WriteAt, samples, start)
}

// blend keeps a share of each frame of some samples, and takes the rest from what the spool holds there.
func (s *spool) blend(samples [][]float32, start int64, shares []float32) error {
	const piece = 1 << 14
	buffer, replaced := audio.NewBuffer(len(samples), piece), make([]float32, piece)
	for from := 0; from < len(shares); from += piece {
		to := min(from+piece, len(shares))
		old := audio.Slice(buffer, 0, to-from)
		if err := s.clip.ReadAt(old, start+int64(from)); err != nil {
			return err
		}
		for c, x := range audio.Slice(samples, from, to) {
			// In this order a share of one or of zero is exact.
			kernel.Mul(x, x, shares[from:])
			kernel.Mul(replaced[:len(x)], old[c], shares[from:])
			kernel.Sub(old[c], old[c], replaced)
			kernel.Add(x, x, old[c])
		}
	}
	return nil
}

func (s *spool) transfer(move func([]byte, int64) (int, error), samples [][]float32, start int64) error {
	const size = 4 // of a sample
	for c, channel := range samples {
		bytes := unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(channel))), size*len(channel))
		if _, err := move(bytes, size*(int64(c)*s.clip.Frames+start)); err != nil {
			return s.explain(err)
		}
	}
	return nil
}

func closeSpools(spools []*spool) {
	for _, s := range spools {
		if s != nil {
			s.file.Close()
		}
	}
}
