package audio

import (
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/internal/files/flac"
)

const flacMagic = "fLaC"

// The type of a file's first metadata block, and the flag on its last.
const (
	blockStreamInfo = 0
	blockLast       = 0x80
)

func (r *Reader) openFLAC(in *input) error {
	head, err := in.header(8 + flac.StreamInfoSize)
	if err != nil {
		return err
	}
	if be.Uint32(head[4:])&^(blockLast<<24) != blockStreamInfo<<24|flac.StreamInfoSize {
		return errors.New("damaged FLAC: the first block is not STREAMINFO")
	}
	info := flac.ParseStreamInfo(head[8:])
	for last := head[4]&blockLast != 0; !last; {
		if head, err = in.header(4); err != nil {
			return err
		}
		last = head[0]&blockLast != 0
		if err := in.skip(int64(be.Uint32(head) & 0xFFFFFF)); err != nil {
			return err
		}
	}
	r.expected = info.Frames
	if info.Frames == 0 { // written to a pipe
		r.expected = -1
	}
	r.Info = Info{SampleRate: info.SampleRate, Channels: info.Channels, Frames: r.expected, Container: FLAC, Encoding: Integer, Bits: info.Bits}
	r.source = &flacSource{info: info, decoder: flac.NewDecoder(in, info), block: make([][]float32, info.Channels)}
	return nil
}

type flacSource struct {
	info     flac.StreamInfo
	decoder  *flac.Decoder
	position int64
	block    [][]float32
}

func (s *flacSource) next() ([][]float32, error) {
	samples, err := s.decoder.Next()
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("cannot read FLAC at %.3f s: %w", float64(s.position)/float64(s.info.SampleRate), err)
	}
	scale := 1 / float32(int64(1)<<(s.info.Bits-1))
	for c, values := range samples {
		block := resize(s.block[c], len(values))
		for i, value := range values {
			block[i] = float32(value) * scale
		}
		s.block[c] = block
	}
	s.position += int64(len(samples[0]))
	return s.block, nil
}

// resize returns a slice of length n, in the memory of old if that is enough.
func resize[T any](old []T, n int) []T {
	if n > cap(old) {
		return make([]T, n)
	}
	return old[:n]
}
