package audio

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

// input is a file or a pipe, as the parsers see it.
type input struct {
	buffer   *bufio.Reader
	file     *io.SectionReader // nil for a pipe
	position int64
	record   *bytes.Buffer // if not nil, gets all that is consumed
}

var errHeaderCut = errors.New("truncated: the file ends inside its header, before any audio")

// peekLimit is how far a parser can look ahead: more than two frames of MP3.
const peekLimit = 16 << 10

func newInput(ctx context.Context, r io.Reader) *input {
	in := &input{file: infile.InPlace(r)}
	if in.file != nil {
		in.buffer = bufio.NewReaderSize(in.file, peekLimit)
	} else {
		in.buffer = bufio.NewReaderSize(blocking.Reader(ctx, r), peekLimit)
	}
	return in
}

func (in *input) Read(p []byte) (int, error) {
	n, err := in.buffer.Read(p)
	in.position += int64(n)
	if in.record != nil {
		in.record.Write(p[:n])
	}
	return n, err
}

// peek returns the next n bytes, or fewer at the end, without consuming them.
func (in *input) peek(n int) ([]byte, error) {
	data, err := in.buffer.Peek(n)
	if err == io.EOF {
		err = nil
	}
	return data, err
}

// header consumes n bytes of a header. n must not come from the file unchecked.
func (in *input) header(n int) ([]byte, error) {
	data := make([]byte, n)
	_, err := io.ReadFull(in, data)
	return data, headerError(err)
}

func headerError(err error) error {
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return errHeaderCut
	}
	return err
}

// skip passes over n bytes of a header.
func (in *input) skip(n int64) error {
	if in.file == nil || n <= int64(in.buffer.Buffered()) {
		_, err := io.CopyN(io.Discard, in, n)
		return headerError(err)
	}
	if n > in.remaining() {
		return errHeaderCut
	}
	return in.seek(in.position + n)
}

// seek and remaining are for files only.
func (in *input) seek(position int64) error {
	_, err := in.file.Seek(position, io.SeekStart)
	in.buffer.Reset(in.file)
	in.position = position
	return err
}

func (in *input) remaining() int64 { return in.file.Size() - in.position }

// skipID3 passes over any ID3v2 tags, which taggers put before every kind of file.
func (in *input) skipID3() error {
	for {
		head, err := in.peek(10)
		size := container.ID3Size(head)
		if size == 0 {
			return err
		}
		if err := in.skip(size); err != nil {
			return err
		}
	}
}
