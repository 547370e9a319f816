package audio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

// blockFrames is how much audio moves at a time between files and buffers.
const blockFrames = 8192

// Reader gives the samples of a file in order.
type Reader struct {
	Info
	Name string // begins every error message

	ctx      context.Context
	source   source
	meta     metadata
	track    int // of the file's sound tracks, from 0
	closers  []io.Closer
	expected int64       // frames, by the header; -1 if it does not say
	position int64       // frames taken from the source
	pending  [][]float32 // taken, but not yet given out
	err      error
}

// source is the decoder of one format.
type source interface {
	// next returns some frames, valid until the next call. It ends with io.EOF,
	// or with io.ErrUnexpectedEOF in the middle of something.
	next() ([][]float32, error)
}

// Open opens an audio file, or standard input for "-". Once ctx is cancelled, reading fails.
func Open(ctx context.Context, path string) (*Reader, error) { return OpenTrack(ctx, path, 0) }

// OpenTrack is like [Open] for one of the sound tracks of a file that has
// several, as an MP4 or Matroska file may. They count from 0.
func OpenTrack(ctx context.Context, path string, track int) (*Reader, error) {
	if path == "-" {
		return newReader(ctx, "standard input", os.Stdin, track)
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return nil, err
	}
	r, err := newReader(ctx, path, file, track)
	if err != nil {
		file.Close()
		return nil, err
	}
	r.closers = append(r.closers, file)
	return r, nil
}

// NewReader reads audio from src, which it does not close. name is for messages.
func NewReader(ctx context.Context, name string, src io.Reader) (*Reader, error) {
	return newReader(ctx, name, src, 0)
}

func newReader(ctx context.Context, name string, src io.Reader, track int) (*Reader, error) {
	r := &Reader{Name: name, ctx: ctx, track: track}
	err := r.open(newInput(ctx, src))
	if err == nil {
		err = checkLimits(r.SampleRate, r.Channels, r.Frames)
	}
	if err != nil {
		r.Close()
		return nil, infile.Named(name, err)
	}
	return r, nil
}

// errOtherCodec is a parser's way to leave a file to ffmpeg, such as a WAV that holds ADPCM.
var errOtherCodec = errors.New("audio in another codec")

// open tells the format from the first bytes and reads the header.
func (r *Reader) open(in *input) error {
	// What a pipe has given is gone, so keep its header: that holds the metadata, and ffmpeg may need it.
	var header bytes.Buffer
	if in.file == nil {
		in.record = &header
	}
	kind, err := identify(in)
	if err != nil {
		return err
	}
	if head, _ := in.peek(1); len(head) == 0 {
		return fmt.Errorf("%w: the file is empty", ErrFormat)
	}
	known := func() *io.SectionReader {
		if in.file != nil {
			return io.NewSectionReader(in.file.Outer())
		}
		return io.NewSectionReader(bytes.NewReader(header.Bytes()), 0, int64(header.Len()))
	}
	switch {
	case r.track != 0:
		err = errOtherCodec
	case kind == WAV:
		err = r.openWAV(in)
	case kind == AIFF:
		err = r.openAIFF(in)
	case hasCodecs && kind == FLAC:
		err = r.openFLAC(in)
	case hasCodecs && kind == MP3:
		found, _ := container.Read(known())
		if in.file == nil && found.StreamLost { // the stream is at the end, so wait for it
			in.record = nil
			return r.openCopy(io.MultiReader(known(), in))
		}
		err = r.openMP3(in, found.Gapless)
	default:
		err = errOtherCodec
	}
	in.record = nil
	switch {
	case err == nil:
		r.setMetadata(container.Read(known()))
	case hasCodecs && err == errOtherCodec && in.file != nil:
		err = r.openFFmpeg(known(), kind)
	case hasCodecs && err == errOtherCodec:
		err = r.openFFmpeg(io.MultiReader(known(), in), kind)
	}
	return err
}

// openCopy opens a temporary copy of a pipe.
func (r *Reader) openCopy(pipe io.Reader) error {
	file, _, err := r.asFile(pipe)
	if err != nil {
		return err
	}
	return r.open(newInput(r.ctx, file))
}

func hasAt(data []byte, offset int, text string) bool {
	return len(data) >= offset+len(text) && string(data[offset:offset+len(text)]) == text
}

// Read fills dst, which has a slice for each channel, all of one length, and
// returns the number of frames. It falls short only at the end of the audio.
// It returns frames or an error, never both: io.EOF at the end, a
// [*TruncatedError] at an early end, and another for damage, NaN or infinity.
func (r *Reader) Read(dst [][]float32) (int, error) {
	if err := checkShape(dst, r.Channels); err != nil {
		return 0, infile.Named(r.Name, err)
	}
	n := 0
	for n < len(dst[0]) && r.fill() {
		copied := 0
		for c, values := range r.pending {
			copied = copy(dst[c][n:], values)
			r.pending[c] = values[copied:]
		}
		n += copied
	}
	if n > 0 {
		return n, nil
	}
	return 0, r.err
}

// fill makes sure that some frames are pending, or else that r.err says why not.
func (r *Reader) fill() bool {
	for len(r.pending) == 0 || len(r.pending[0]) == 0 {
		if r.err != nil {
			return false
		}
		r.err = r.advance()
	}
	return true
}

func (r *Reader) advance() error {
	if err := r.ctx.Err(); err != nil {
		return err
	}
	block, err := r.source.next()
	switch {
	case err == io.EOF && r.position >= r.expected:
		return io.EOF
	case err == io.EOF || err == io.ErrUnexpectedEOF:
		err = &TruncatedError{Frames: r.position, Expected: r.expected, sampleRate: r.SampleRate}
	case err == nil && (r.Encoding == Float || r.Encoding == Compressed):
		err = checkFinite(block, r.position, r.SampleRate)
	}
	if err == nil {
		r.position += int64(len(block[0]))
		err = checkLimits(r.SampleRate, r.Channels, r.position)
	}
	if passed, ok := err.(passedError); ok {
		return passed.error
	} else if err != nil {
		return infile.Named(r.Name, err)
	}
	r.pending = append(r.pending[:0], block...)
	return nil
}

// passedError comes from a source that reads a Reader or a Clip, and so names its file already.
type passedError struct{ error }

// Close frees the file and stops any ffmpeg process.
func (r *Reader) Close() error {
	var err error
	for _, closer := range r.closers {
		err = errors.Join(err, closer.Close())
	}
	r.closers, r.pending, r.err = nil, nil, infile.Named(r.Name, fs.ErrClosed)
	return err
}

// ReadAll returns the rest of the audio. With an error it returns what came before.
func (r *Reader) ReadAll() ([][]float32, error) {
	const trusted = 1 << 22 // samples allocated on the header's word
	samples := make([][]float32, r.Channels)
	for c := range samples {
		samples[c] = make([]float32, 0, min(max(r.Frames, 0), int64(trusted/r.Channels)))
	}
	for r.fill() {
		for c, values := range r.pending {
			if len(values) > cap(samples[c])-len(samples[c]) {
				samples[c] = slices.Grow(samples[c], len(samples[c]))
			}
			samples[c] = append(samples[c], values...)
		}
		r.pending = r.pending[:0]
	}
	if r.err == io.EOF {
		return samples, nil
	}
	return samples, r.err
}

// ReadFile returns the whole of a file. With a [*TruncatedError] it returns what is there.
func ReadFile(ctx context.Context, path string) ([][]float32, Info, error) {
	r, err := Open(ctx, path)
	if err != nil {
		return nil, Info{}, err
	}
	defer r.Close()
	samples, err := r.ReadAll()
	r.Frames = int64(len(samples[0]))
	return samples, r.Info, err
}
