package take

import (
	"cmp"
	"fmt"
	"math"
	"math/bits"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/outfile"
)

// streamFile reveals the outputs once the stream has some audio, so that a recorder that fails to start replaces no earlier take.
type streamFile struct {
	*outfile.File
	outputs *outfile.Set
	writes  int // the header is one, and so is each segment
}

func (s *streamFile) Write(data []byte) (int, error) {
	n, err := s.File.Write(data)
	if s.writes++; err == nil && s.writes == 2 && len(data) > bitstream.EndBytes {
		err = s.outputs.Reveal()
	}
	return n, err
}

// mixFile saves the mixture so that it can be read whenever the process dies.
type mixFile struct {
	file   *outfile.File
	format audio.Format
	stems  int
	notice func(message string)

	writer *audio.Writer
	gain   float32
}

func (m *mixFile) write(samples [][]float32) error {
	if m.writer == nil {
		if err := m.start(len(samples)); err != nil {
			return err
		}
	}
	if m.gain != 1 {
		for _, channel := range samples {
			for i := range channel {
				channel[i] *= m.gain
			}
		}
	}
	return cmp.Or(m.writer.Write(samples), m.writer.Flush())
}

func (m *mixFile) start(channels int) (err error) {
	m.gain, m.format.Channels = 1, channels
	if m.format.Depth != audio.Float32 && m.stems > 1 {
		// The peak is not known beforehand, and clipping would spoil the stems. A power of two changes no sample's digits.
		m.gain = 1 / float32(int(1)<<bits.Len(uint(m.stems-1)))
		m.notice(fmt.Sprintf("%s: the mixture is turned down by %.0f dB, so that the sum of %d stems cannot clip; the decoder undoes that, and a float WAV needs none",
			m.file.Name(), -20*math.Log10(float64(m.gain)), m.stems))
	}
	m.writer, err = audio.NewWriter(m.file, m.format)
	return err
}

func (m *mixFile) close() error {
	if m.writer == nil {
		return nil
	}
	if clipped := m.writer.Clipped(); clipped > 0 {
		m.notice(fmt.Sprintf("warning: %s: %d samples clipped, as the stems are above full scale; a float WAV would not clip", m.file.Name(), clipped))
	}
	return cmp.Or(m.writer.Close(), m.file.Close())
}
