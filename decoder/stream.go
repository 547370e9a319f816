package decoder

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Stream is an open stream. It can be decoded any number of times, also concurrently.
// A long song is read, and checked, only where it is decoded, so a range of it costs no
// more than one of a short song. Once damage is met, all of it is read.
type Stream struct {
	name     string
	header   *bitstream.Header
	embedded *audio.Clip
	inMemory bool  // no temporary file may be made
	broken   error // why the embedded audio ends early, if it does
	closers  []io.Closer
	isLong   bool       // it is opened lazily, or is such a stream in full
	lazy     *lazyIndex // nil once all is read
	index
}

// Open opens a .csiss file, or an audio file that has a stream embedded in it.
// The path "-" is standard input.
func Open(ctx context.Context, path string) (*Stream, error) {
	if path == "-" {
		return NewStream(ctx, "standard input", os.Stdin)
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	s, err := NewStream(ctx, path, file)
	if err != nil {
		file.Close()
		return nil, err
	}
	s.closers = append(s.closers, file)
	return s, nil
}

// NewStream is [Open] for a reader, which it does not close. One that can be
// read at any offset, like a file, is used in place until [Stream.Close]; any
// other is copied to a temporary file. name begins error messages.
func NewStream(ctx context.Context, name string, in io.Reader) (*Stream, error) {
	return (&Stream{name: name}).load(ctx, in)
}

// NewStreamAt is [NewStream] without a file system. The size bytes of data are
// used in place, but FLAC or MP3 audio around the stream is decoded into memory.
func NewStreamAt(ctx context.Context, name string, data io.ReaderAt, size int64) (*Stream, error) {
	return (&Stream{name: name, inMemory: true}).load(ctx, io.NewSectionReader(data, 0, size))
}

func (s *Stream) load(ctx context.Context, in io.Reader) (*Stream, error) {
	if err := s.open(ctx, in); err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

func (s *Stream) open(ctx context.Context, in io.Reader) error {
	data := infile.InPlace(in)
	source := blocking.Reader(ctx, in)
	if data != nil {
		source = io.NewSectionReader(data, 0, data.Size())
	}
	buffered := bufio.NewReader(source)
	head, err := buffered.Peek(len(bitstream.Magic))
	if err != nil && err != io.EOF {
		return infile.Named(s.name, err)
	}
	isBare := bytes.HasPrefix([]byte(bitstream.Magic), head)
	switch {
	case data != nil && !s.isLong && (!isBare || s.inMemory) && s.openLazily(ctx, data, isBare):
		return ctx.Err()
	case !isBare:
		if data == nil {
			in = buffered
		}
		if data, err = s.openEmbedded(ctx, in); err != nil {
			return err
		}
	case data == nil:
		if data, err = s.spool(buffered); err != nil {
			return infile.Named(s.name, err)
		}
	}
	return infile.Named(s.name, s.scan(ctx, data))
}

func (s *Stream) openEmbedded(ctx context.Context, in io.Reader) (*io.SectionReader, error) {
	reader, err := audio.NewReader(ctx, s.name, in)
	if errors.Is(err, audio.ErrFormat) {
		return nil, fmt.Errorf("%s: %w, nor audio with one embedded", s.name, bitstream.ErrNotStream)
	} else if err != nil {
		return nil, err
	}
	salvage := reader.Salvage
	if s.inMemory {
		salvage = reader.SalvageInMemory
	}
	if s.embedded, s.broken, err = salvage(); err != nil {
		return nil, err
	}
	s.closers = append(s.closers, s.embedded)
	data := s.embedded.SideInfo()
	if data == nil {
		if why := s.embedded.NoSideInfo(); errors.Is(why, audio.ErrSideInfoLost) {
			return nil, fmt.Errorf("%s: %w: %w", s.name, bitstream.ErrNotStream, why)
		}
		if s.embedded.Frames == 0 {
			return nil, fmt.Errorf("%s: %w: the file is truncated or empty, and holds no audio either", s.name, bitstream.ErrNotStream)
		}
		return nil, fmt.Errorf("%s: %w: it is audio with no stream embedded; if it had one, a converter has dropped it, as ffmpeg does: "+
			"use the original file; if there is a .csiss file, give that, and this one as the mixture", s.name, bitstream.ErrNotStream)
	}
	return data, nil
}

// spool copies a pipe to a temporary file, once its header has proved sound.
func (s *Stream) spool(in io.Reader) (*io.SectionReader, error) {
	var head bytes.Buffer
	if _, err := bitstream.NewReader(io.TeeReader(in, &head)); err != nil {
		return nil, err
	}
	file, err := outfile.Temporary()
	if err != nil {
		return nil, fmt.Errorf("cannot copy it to a temporary file (TMPDIR names the folder): %w", err)
	}
	s.closers = append(s.closers, file)
	size, err := io.Copy(file, io.MultiReader(&head, in))
	if err != nil {
		return nil, fmt.Errorf("copying it to a temporary file: %w", err)
	}
	return io.NewSectionReader(file, 0, size), nil
}

// Method returns the method by which the stream was encoded.
func (s *Stream) Method() bitstream.Method { return s.header.Method }

// Basis returns the channels in which the stream is coded, and so those of a problem.
func (s *Stream) Basis() bitstream.Basis { return s.header.Basis }

// Song returns the format of the mixture that was encoded, and of a remix.
func (s *Stream) Song() Stem {
	return Stem{Name: "mix", SampleRate: s.header.SampleRate, Channels: s.header.Channels, Frames: s.header.Frames}
}

// Stems returns the stems, and last the residual if there is one.
func (s *Stream) Stems() []Stem {
	stems := make([]Stem, len(s.header.Sources))
	for i, source := range s.header.Sources {
		stems[i] = Stem{source.Name, source.SampleRate, source.Channels, source.Frames, source.Residual}
	}
	return stems
}

// Embedded reports whether the stream came in an audio file, which is its mixture.
func (s *Stream) Embedded() bool { return s.embedded != nil }

// EmbeddedAudio returns that audio, which serves until [Stream.Close], or nil if there is none.
func (s *Stream) EmbeddedAudio() *audio.Clip { return s.embedded }

// Close frees the stream's files.
func (s *Stream) Close() error {
	var err error
	for _, closer := range s.closers {
		err = errors.Join(err, closer.Close())
	}
	s.closers = nil
	return err
}
