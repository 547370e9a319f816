package audio

import (
	"cmp"
	"io"

	"github.com/csiss/csiss/internal/files/container"
)

const (
	// maxRIFFSize is the largest size that is written in 32 bits and cannot be taken for a placeholder.
	maxRIFFSize = 1<<32 - 1<<16
	ds64Size    = 28
)

// wavSink writes any WAV file: the header, tags and side information, then the samples.
type wavSink struct {
	out          *output
	format       Format
	layout       layout
	metadataSize int64 // of the chunks of tags and side information
	long         bool  // the header has room for a ds64 chunk
	raw          []byte
}

func newWAVSink(out *output, format Format) (sink, error) {
	s := &wavSink{out: out, format: format, layout: format.Depth.layout(format.Channels)}
	metadata, err := container.WAVChunks(format.SideInfo, (*container.Tags)(format.Tags), float64(format.Frames)/float64(format.SampleRate))
	if err != nil {
		return nil, err
	}
	s.metadataSize = metadata.Size()
	frames := format.Frames
	if frames > 0 {
		s.long = s.riffSize(frames) > maxRIFFSize
	} else {
		frames, s.long = -1, out.file != nil
	}
	out.Write(s.header(frames))
	if _, err := io.CopyN(out, metadata, metadata.Size()); err != nil {
		return nil, err
	}
	_, err = out.Write(s.dataHeader(frames)) // a bufio.Writer repeats any earlier error
	return s, err
}

func even(size int64) int64 { return size + size%2 }

func appendChunk(dst []byte, id string, size int64) []byte {
	return le.AppendUint32(append(dst, id...), uint32(size))
}

func (s *wavSink) dataSize(frames int64) int64 { return frames * int64(s.layout.frameSize()) }

func (s *wavSink) riffSize(frames int64) int64 {
	size := 4 + int64(len(s.formatChunks(0))) + s.metadataSize + 8 + even(s.dataSize(frames))
	if s.long {
		size += 8 + ds64Size
	}
	return size
}

// short returns size if the sizes of a file of so many frames fit 32 bits, or else the placeholder.
func (s *wavSink) short(frames, size int64) int64 {
	if frames < 0 || s.riffSize(frames) > maxRIFFSize {
		return unknownSize
	}
	return size
}

// header returns all that precedes the metadata. frames is -1 if unknown.
func (s *wavSink) header(frames int64) []byte {
	magic, first, sizes := "RIFF", "JUNK", make([]byte, ds64Size)
	if frames >= 0 && s.riffSize(frames) > maxRIFFSize {
		magic, first = "RF64", "ds64"
		le.PutUint64(sizes, uint64(s.riffSize(frames)))
		le.PutUint64(sizes[8:], uint64(s.dataSize(frames)))
		le.PutUint64(sizes[16:], uint64(frames))
	}
	header := append(appendChunk(nil, magic, s.short(frames, s.riffSize(frames))), "WAVE"...)
	if s.long {
		header = append(appendChunk(header, first, ds64Size), sizes...)
	}
	return append(header, s.formatChunks(s.short(frames, frames))...)
}

func (s *wavSink) dataHeader(frames int64) []byte {
	return appendChunk(nil, "data", s.short(frames, s.dataSize(frames)))
}

// extensible tells whether the header names the speakers.
func (s *wavSink) extensible() bool { return s.format.Channels > 2 || s.format.ChannelMask != nil }

// formatChunks returns the fmt chunk, and the fact chunk that floats must have.
func (s *wavSink) formatChunks(frames int64) []byte {
	const guidTail = "\x00\x00\x10\x00\x80\x00\x00\xAA\x00\x38\x9B\x71"
	l, rate := s.layout, s.format.SampleRate
	tag := uint16(tagInteger)
	if l.encoding == Float {
		tag = tagFloat
	}
	body := le.AppendUint16(le.AppendUint16(nil, tag), uint16(l.channels))
	body = le.AppendUint32(le.AppendUint32(body, uint32(rate)), uint32(rate*l.frameSize()))
	body = le.AppendUint16(le.AppendUint16(body, uint16(l.frameSize())), uint16(8*l.width))
	if s.extensible() {
		mask := *cmp.Or(s.format.ChannelMask, &usualSpeakers[l.channels])
		le.PutUint16(body, tagExtensible)
		body = le.AppendUint16(le.AppendUint16(body, 22), uint16(8*l.width))
		body = le.AppendUint32(le.AppendUint32(body, mask), uint32(tag))
		body = append(body, guidTail...)
	} else if l.encoding == Float {
		body = le.AppendUint16(body, 0)
	}
	chunks := append(appendChunk(nil, "fmt ", int64(len(body))), body...)
	if l.encoding == Float {
		chunks = le.AppendUint32(appendChunk(chunks, "fact", 4), uint32(frames))
	}
	return chunks
}

func (s *wavSink) write(samples [][]float32) (clipped int64, err error) {
	s.raw, clipped = s.layout.encode(s.raw, samples)
	_, err = s.out.Write(s.raw)
	return clipped, err
}

func (s *wavSink) finish(frames int64) error {
	// With no size in the header, a reader would take a pad byte for audio.
	if s.dataSize(frames)%2 == 1 && (s.format.Frames > 0 || s.out.file != nil) {
		s.out.WriteByte(0)
	}
	if frames == s.format.Frames && frames > 0 {
		return s.out.Flush()
	}
	header := s.header(frames)
	return s.out.finish(patch{0, header}, patch{int64(len(header)) + s.metadataSize, s.dataHeader(frames)})
}
