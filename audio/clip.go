package audio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Clip is audio of known length that can be read in any order, by any number
// of goroutines. An uncompressed file is read in place; anything else is
// decoded once to a temporary file, so memory does not grow with length.
type Clip struct {
	Info
	Name string // begins every error message

	// One of these three holds the audio.
	samples [][]float32
	readAt  func(dst [][]float32, start int64) error
	data    *io.SectionReader
	layout  layout
	meta    metadata
	closers []io.Closer
}

// NewClip returns a clip that shares the memory of samples, whose channels must
// be of one length. It need not be closed.
func NewClip(sampleRate int, samples [][]float32) *Clip {
	c := &Clip{Name: "audio in memory", samples: samples}
	c.Info = Info{SampleRate: sampleRate, Channels: len(samples), Encoding: Float, Bits: 32}
	if len(samples) > 0 {
		c.Frames = int64(len(samples[0]))
	}
	return c
}

// NewClipAt returns a clip of samples that are kept or made elsewhere. readAt fills
// dst, a slice for each channel, from a frame on. It is asked only for frames
// that the clip has, and perhaps by several goroutines. The clip need not be closed.
func NewClipAt(sampleRate, channels int, frames int64, readAt func(dst [][]float32, start int64) error) *Clip {
	c := &Clip{Name: "audio in memory", readAt: readAt}
	c.Info = Info{SampleRate: sampleRate, Channels: channels, Frames: frames, Encoding: Float, Bits: 32}
	return c
}

// OpenClip opens an audio file, or standard input for "-". It refuses a
// truncated file with a [*TruncatedError].
func OpenClip(ctx context.Context, path string) (*Clip, error) {
	r, err := Open(ctx, path)
	if err != nil {
		return nil, err
	}
	return r.Clip()
}

// Clip turns the rest of the audio into a clip, which takes over the reader:
// close only the clip. On an error the reader is closed.
func (r *Reader) Clip() (*Clip, error) { return refuseDamage(r.Salvage()) }

// ClipInMemory is like [Reader.Clip], but needs no file system: what cannot be
// read in place is decoded into memory, at up to 4 bytes a sample.
func (r *Reader) ClipInMemory() (*Clip, error) { return refuseDamage(r.SalvageInMemory()) }

func refuseDamage(c *Clip, damage, err error) (*Clip, error) {
	if damage != nil {
		c.Close()
		return nil, damage
	}
	return c, err
}

// Salvage is like [Reader.Clip], but accepts a file that is cut or damaged.
// The clip then ends there, and damage says why.
func (r *Reader) Salvage() (c *Clip, damage, err error) {
	return r.salvage(func() (spool, error) { return outfile.Temporary() })
}

// SalvageInMemory is to [Reader.Salvage] what [Reader.ClipInMemory] is to [Reader.Clip].
func (r *Reader) SalvageInMemory() (c *Clip, damage, err error) {
	return r.salvage(func() (spool, error) { return new(memorySpool), nil })
}

func (r *Reader) salvage(newSpool func() (spool, error)) (c *Clip, damage, err error) {
	c = &Clip{Info: r.Info, Name: r.Name, meta: r.meta, closers: []io.Closer{r}}
	if pcm, ok := r.source.(*pcmSource); ok && pcm.in.file != nil && r.position == 0 {
		c.layout = pcm.layout
		c.data = io.NewSectionReader(pcm.in.file, pcm.start, r.Frames*int64(pcm.frameSize()))
		if r.Frames < r.expected {
			damage = infile.Named(r.Name, &TruncatedError{Frames: r.Frames, Expected: r.expected, sampleRate: r.SampleRate})
		}
		return c, damage, nil
	}
	if err := c.decode(r, newSpool); err != nil {
		c.Close()
		return nil, nil, err
	}
	if r.err != io.EOF {
		damage = r.err
	}
	return c, damage, nil
}

// decode writes r, as far as it goes, to a spool, in the smallest layout that loses nothing.
func (c *Clip) decode(r *Reader, newSpool func() (spool, error)) error {
	fail := func(err error) error {
		return fmt.Errorf("%s: cannot decode to a temporary file (TMPDIR names the folder): %w", r.Name, err)
	}
	file, err := newSpool()
	if err != nil {
		return fail(err)
	}
	c.closers = append(c.closers, file)
	// FLAC fills no bits below its stated depth, as a WAV file may.
	depth := Float32
	if r.Container == FLAC && r.Encoding == Integer && r.Bits <= 16 {
		depth = Int16
	}
	c.layout, c.Frames = depth.layout(r.Channels), 0
	block := NewBuffer(r.Channels, blockFrames)
	var raw []byte
	for {
		n, err := r.Read(block)
		if err != nil {
			c.data = io.NewSectionReader(file, 0, c.Frames*int64(c.layout.frameSize()))
			return r.ctx.Err()
		}
		raw, _ = c.layout.encode(raw, Slice(block, 0, n))
		if _, err := file.Write(raw); err != nil {
			return fail(err)
		}
		c.Frames += int64(n)
	}
}

// spareWindows lends ReadAt its buffers.
var spareWindows = sync.Pool{New: func() any { return new(Window) }}

// ReadAt fills dst, which has a slice for each channel, all of one length, with
// the frames from start on. Those before 0 or past the end are silence. A NaN
// or an infinity is an error.
func (c *Clip) ReadAt(dst [][]float32, start int64) error {
	if err := c.check(dst); err != nil {
		return err
	}
	w := spareWindows.Get().(*Window)
	defer spareWindows.Put(w)
	for done := 0; done < len(dst[0]); done += blockFrames {
		n := min(blockFrames, len(dst[0])-done)
		if err := c.Load(w, start+int64(done), n); err != nil {
			return err
		}
		for channel := range dst {
			w.Read(dst[channel][done:done+n], channel, 0)
		}
	}
	return nil
}

func (c *Clip) check(samples [][]float32) error {
	err := checkLimits(c.SampleRate, c.Channels, c.Frames)
	if err == nil {
		err = checkShape(samples, c.Channels)
	}
	if err != nil {
		return infile.Named(c.Name, err)
	}
	return nil
}

// Reader returns a reader of the whole clip. Closing it leaves the clip open.
func (c *Clip) Reader(ctx context.Context) *Reader {
	return &Reader{Info: c.Info, Name: c.Name, ctx: ctx, meta: c.meta, source: &clipSource{clip: c}}
}

type clipSource struct {
	clip     *Clip
	position int64
	block    [][]float32
}

func (s *clipSource) next() ([][]float32, error) {
	n := int(min(s.clip.Frames-s.position, blockFrames))
	if n == 0 {
		return nil, io.EOF
	}
	if s.block == nil {
		s.block = NewBuffer(s.clip.Channels, n)
	}
	block := Slice(s.block, 0, n)
	if err := s.clip.ReadAt(block, s.position); err != nil {
		return nil, passedError{err}
	}
	s.position += int64(n)
	return block, nil
}

// SideInfo returns the side information embedded in the file, or nil if there
// is none. It can be read until Close.
func (c *Clip) SideInfo() *io.SectionReader { return c.meta.sideInfo() }

// Close frees the clip's files.
func (c *Clip) Close() error {
	var err error
	for _, closer := range c.closers {
		err = errors.Join(err, closer.Close())
	}
	c.closers = nil
	return err
}
