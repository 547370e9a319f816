package master

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/outfile"
)

// spool is a heard stem in a temporary file.
type spool struct {
	name   string
	file   *os.File
	writer *audio.Writer
	energy float64
}

// newSpool starts a stem of the master's shape.
func newSpool(name string, master *audio.Clip) (*spool, error) {
	s := &spool{name: name}
	var err error
	if s.file, err = outfile.Temporary(); err != nil {
		return nil, s.explain(err)
	}
	s.writer, err = audio.NewWriter(s.file, audio.Format{SampleRate: master.SampleRate, Channels: master.Channels, Frames: master.Frames})
	if err != nil {
		s.close()
		return nil, s.explain(err)
	}
	return s, nil
}

func (s *spool) explain(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("%s: cannot keep its mastered form in a temporary file (TMPDIR names the folder): %w", s.name, err)
}

func (s *spool) write(samples [][]float32) error {
	for _, channel := range samples {
		s.energy += energy(channel)
	}
	return s.explain(s.writer.Write(samples))
}

// open ends the writing, and returns a clip that reads the file in place until the spool is closed.
func (s *spool) open(ctx context.Context) (*audio.Clip, error) {
	if err := s.writer.Close(); err != nil {
		return nil, s.explain(err)
	}
	if _, err := s.file.Seek(0, io.SeekStart); err != nil {
		return nil, s.explain(err)
	}
	r, err := audio.NewReader(ctx, s.name, s.file)
	if err != nil {
		return nil, err
	}
	return r.Clip()
}

func (s *spool) close() { s.file.Close() }
