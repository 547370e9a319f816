package audio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"slices"
	"sync"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/outfile"
)

// ClipOnDemand returns a clip that decodes only the parts of a compressed file that are read, when they are
// first read. Its samples are those of [OpenClip], but damage in mid-file is an error only for who reads there.
//
// It serves whole files of FLAC, MP3, Opus and AAC-LC in M4A, and returns nil for any other.
// name begins error messages. Close the clip before the file.
func ClipOnDemand(name string, file *io.SectionReader) *Clip {
	if !hasCodecs {
		return nil
	}
	packets, err := container.IndexPackets(file)
	if err != nil || !packets.Whole || checkLimits(packets.SampleRate, packets.Channels, packets.Frames) != nil {
		return nil
	}
	d := &onDemand{packets: packets, layout: Float32.layout(packets.Channels), slots: map[int64]int64{}}
	described := Reader{Info: Info{SampleRate: packets.SampleRate, Channels: packets.Channels, Frames: packets.Frames, Encoding: Compressed}}
	switch packets.Kind {
	case container.FLAC:
		described.Container, described.Encoding, described.Bits = FLAC, Integer, packets.Bits
	case container.MP3:
		described.Container = MP3
	default:
		if !haveFFmpeg() {
			return nil
		}
		described.Container, d.reach = map[container.Kind]Container{container.Opus: containerOgg, container.M4A: "MP4"}[packets.Kind], ffmpegReach
	}
	if d.spool, err = outfile.Temporary(); err != nil {
		return nil
	}
	described.setMetadata(container.Read(file))
	data := io.NewSectionReader(d, 0, packets.Frames*int64(d.layout.frameSize()))
	return &Clip{Info: described.Info, Name: name, meta: described.meta, layout: d.layout, data: data, closers: []io.Closer{d}}
}

const (
	chunkFrames = 1 << 14
	// In the time that ffmpeg takes to start, it decodes about this many chunks.
	ffmpegReach = 60
	mostCursors = 8
)

// onDemand is a file's samples as interleaved floats. Each chunk of them is decoded once, and kept in a temporary file.
type onDemand struct {
	packets *container.Packets
	layout  layout
	reach   int64 // the chunks that a cursor decodes in passing, sooner than have another start
	spool   *os.File

	lock    sync.Mutex
	slots   map[int64]int64 // where in the spool each chunk lies
	used    int64           // of the spool
	cursors []*cursor       // the oldest first
}

// A cursor is a decoder at work somewhere in the file.
type cursor struct {
	next, reach int64 // in chunks, under the lock of onDemand

	busy   sync.Mutex
	reader *Reader // nil until the first chunk
	window Window
	closed bool
}

func (d *onDemand) ReadAt(dst []byte, offset int64) (n int, err error) {
	size := chunkFrames * int64(d.layout.frameSize())
	for n < len(dst) {
		at := offset + int64(n)
		slot, err := d.slot(at / size)
		if err != nil {
			return n, err
		}
		got, err := d.spool.ReadAt(dst[n:][:min(int64(len(dst)-n), size-at%size)], slot+at%size)
		if n += got; err != nil {
			return n, err
		}
	}
	return n, nil
}

// slot returns where a chunk lies in the spool, once it does.
func (d *onDemand) slot(chunk int64) (int64, error) {
	for {
		d.lock.Lock()
		slot, done := d.slots[chunk]
		if done {
			d.lock.Unlock()
			return slot, nil
		}
		c, retired := d.cursorFor(chunk)
		d.lock.Unlock()
		if retired != nil {
			retired.close()
		}
		if err := d.advance(c, chunk); err != nil {
			d.lock.Lock()
			d.cursors = slices.DeleteFunc(d.cursors, func(other *cursor) bool { return other == c })
			d.lock.Unlock()
			c.close()
			return 0, err
		}
	}
}

// cursorFor returns the nearest cursor before a chunk, or else a new one, for which another may have to go.
func (d *onDemand) cursorFor(chunk int64) (nearest, retired *cursor) {
	for _, c := range d.cursors {
		if c.next <= chunk && chunk-c.next <= c.reach && (nearest == nil || c.next > nearest.next) {
			nearest = c
		}
	}
	if nearest == nil {
		nearest = &cursor{next: chunk, reach: max(d.reach, 1)}
		if d.cursors = append(d.cursors, nearest); len(d.cursors) > mostCursors {
			retired, d.cursors = d.cursors[0], d.cursors[1:]
		}
	}
	return nearest, retired
}

// advance has a cursor decode its next chunk, unless it has meanwhile passed the one that is wanted.
func (d *onDemand) advance(c *cursor, wanted int64) (err error) {
	c.busy.Lock()
	defer c.busy.Unlock()
	if c.closed || c.next > wanted {
		return nil
	}
	if c.reader == nil {
		if err := d.start(c); err != nil {
			return err
		}
	}
	frames := int(min(chunkFrames, d.packets.Frames-c.next*chunkFrames))
	if err := c.load(frames, c.next*chunkFrames); err != nil {
		return err
	}
	d.lock.Lock()
	defer d.lock.Unlock()
	if _, done := d.slots[c.next]; !done {
		if _, err := d.spool.WriteAt(c.window.raw, d.used); err != nil {
			return fmt.Errorf("cannot decode to a temporary file (TMPDIR names the folder): %w", err)
		}
		d.slots[c.next], d.used = d.used, d.used+int64(len(c.window.raw))
	}
	c.next++
	return nil
}

// start opens a cursor's decoder, and brings it to the start of a chunk.
func (d *onDemand) start(c *cursor) error {
	rest, err := d.packets.Rest(c.next * chunkFrames)
	if err != nil {
		return err
	}
	if rest.Start <= 0 && c.next > ffmpegReach { // some files can be decoded only from their start, and once must do
		d.lock.Lock()
		c.next, c.reach = 0, math.MaxInt64
		d.lock.Unlock()
	}
	c.reader = &Reader{ctx: context.Background(), expected: -1}
	if err := c.reader.openPackets(d.packets, rest); err != nil {
		return err
	}
	if skip := c.next*chunkFrames - rest.Start; skip > 0 {
		return c.load(int(skip), c.next*chunkFrames)
	}
	return nil
}

// load takes so many frames into the window. at is their place in the song, for the message.
func (c *cursor) load(frames int, at int64) error {
	if n, _ := c.reader.Load(&c.window, frames); n < frames {
		return fmt.Errorf("the file is damaged: its audio cannot be decoded near %.1f s", float64(at)/float64(c.reader.SampleRate))
	}
	return nil
}

func (c *cursor) close() {
	c.busy.Lock()
	defer c.busy.Unlock()
	if c.closed = true; c.reader != nil {
		c.reader.Close()
	}
}

func (d *onDemand) Close() error {
	d.lock.Lock()
	cursors := d.cursors
	d.cursors = nil
	d.lock.Unlock()
	for _, c := range cursors {
		c.close()
	}
	return d.spool.Close()
}

// openPackets decodes every frame of the packets of rest, as floats, and closes rest with the reader.
func (r *Reader) openPackets(packets *container.Packets, rest *container.Rest) (err error) {
	source := &closedLast{ReadCloser: rest}
	defer func() { r.closers = append(r.closers, source) }()
	switch packets.Kind {
	case container.FLAC:
		err = r.openFLAC(newInput(r.ctx, source))
	case container.MP3:
		err = r.openBareMP3(newInput(r.ctx, source))
	default:
		err = r.openPiped(source, map[container.Kind]string{container.Opus: "ogg", container.M4A: "aac"}[packets.Kind])
	}
	if err == nil && (r.SampleRate != packets.SampleRate || r.Channels != packets.Channels) {
		err = errors.New("its packets have another sample rate or other channels than its header")
	}
	return err
}

// closedLast lets a reader be closed while the goroutine that feeds a decoder may still be reading it.
type closedLast struct {
	io.ReadCloser
	lock sync.Mutex
}

func (c *closedLast) Read(p []byte) (int, error) {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.ReadCloser.Read(p)
}

func (c *closedLast) Close() error {
	c.lock.Lock()
	defer c.lock.Unlock()
	return c.ReadCloser.Close()
}
