package audio

import (
	"crypto/md5"
	"fmt"
	"hash"
	"io"

	"github.com/csiss/csiss/internal/files/flac"
)

const (
	flacMaxChannels = 8
	flacBlockFrames = 4096
	// flacMaxSide is what one APPLICATION block holds after its ID.
	flacMaxSide = 1<<24 - 1 - len(sideID)
	// flacPadding lets a tagger add its tags without rewriting the file.
	flacPadding = 4096
)

type flacSink struct {
	out     *output
	info    flac.StreamInfo
	encoder *flac.Encoder
	layout  layout
	digest  hash.Hash
	pending [][]int64 // less than a block
	raw     []byte
}

func newFLACSink(out *output, format Format) (sink, error) {
	if format.Channels > flacMaxChannels {
		return nil, fmt.Errorf("FLAC holds at most %d channels, not %d; write WAV", flacMaxChannels, format.Channels)
	}
	if format.Depth == Float32 {
		format.Depth = Int24
	}
	s := &flacSink{out: out, layout: format.Depth.layout(format.Channels), digest: md5.New(), pending: make([][]int64, format.Channels)}
	s.info = flac.StreamInfo{
		BlockFrames: flacBlockFrames, SampleRate: format.SampleRate, Channels: format.Channels,
		Bits: int(format.Depth), Frames: max(format.Frames, 0),
	}
	s.encoder = flac.NewEncoder(s.info)
	out.Write(s.header())
	for _, part := range splitSide(format.SideInfo, int64(flacMaxSide)) {
		out.Write(append(appendBlock(nil, blockApplication, len(sideID)+int(part.Size())), sideID...))
		if _, err := io.CopyN(out, part, part.Size()); err != nil {
			return nil, err
		}
	}
	out.Write(appendBlock(nil, blockPadding|blockLast, flacPadding))
	_, err := out.Write(make([]byte, flacPadding)) // a bufio.Writer repeats any earlier error
	return s, err
}

func appendBlock(dst []byte, kind uint32, size int) []byte {
	return be.AppendUint32(dst, kind<<24|uint32(size))
}

func (s *flacSink) header() []byte {
	return s.info.Append(appendBlock([]byte(flacMagic), blockStreamInfo, flac.StreamInfoSize))
}

func (s *flacSink) write(samples [][]float32) (clipped int64, err error) {
	// The digest is of the samples as a WAV file holds them.
	s.raw, clipped = s.layout.encode(s.raw, samples)
	s.digest.Write(s.raw)
	full, counted := int32(1)<<(s.info.Bits-1), int64(0)
	for from := 0; from < len(samples[0]) && err == nil; {
		to := min(from+flacBlockFrames-len(s.pending[0]), len(samples[0]))
		for c, pending := range s.pending {
			for _, value := range samples[c][from:to] {
				pending = append(pending, int64(quantize(value, full, &counted)))
			}
			s.pending[c] = pending
		}
		if from = to; len(s.pending[0]) == flacBlockFrames {
			err = s.flush()
		}
	}
	return clipped, err
}

func (s *flacSink) flush() error {
	_, err := s.out.Write(s.encoder.Encode(s.pending))
	for c := range s.pending {
		s.pending[c] = s.pending[c][:0]
	}
	return err
}

func (s *flacSink) finish(frames int64) error {
	if len(s.pending[0]) > 0 {
		if err := s.flush(); err != nil {
			return err
		}
	}
	s.info.Frames, s.info.MD5 = frames, [md5.Size]byte(s.digest.Sum(nil))
	return s.out.finish(patch{0, s.header()})
}
