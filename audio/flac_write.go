package audio

import (
	"crypto/md5"
	"fmt"
	"hash"
	"io"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/flac"
)

const flacBlockFrames = 4096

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
	tags := (*container.Tags)(format.Tags)
	if format.ChannelMask != nil {
		tags = tags.With(container.ChannelMaskName, fmt.Sprintf("0x%04X", *format.ChannelMask))
	}
	metadata, err := container.FLACBlocks(format.SideInfo, tags)
	if err != nil {
		return nil, err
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
	_, err = io.CopyN(out, metadata, metadata.Size()) // a bufio.Writer repeats any earlier error
	return s, err
}

func (s *flacSink) header() []byte {
	return s.info.Append(be.AppendUint32([]byte(flacMagic), blockStreamInfo<<24|flac.StreamInfoSize))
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
