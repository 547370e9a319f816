package audio

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"io/fs"
)

// Writer writes an audio file.
type Writer struct {
	format   Format
	out      *output
	sink     sink
	piped    bool
	frames   int64
	clipped  int64
	dithered [][]float32
	err      error
}

// sink is the encoder of one format.
type sink interface {
	write(samples [][]float32) (clipped int64, err error)
	finish(frames int64) error
}

// NewWriter starts a file on dst. If dst can seek, Close completes the header.
// A WAV file past 4 GB is RF64. A lossy file reaches dst only at Close, which
// must be called even after an error, to end ffmpeg.
func NewWriter(dst io.Writer, format Format) (*Writer, error) {
	if err := cmp.Or(checkLimits(format.SampleRate, format.Channels, format.Frames), format.Check()); err != nil {
		return nil, err
	}
	out := newOutput(dst)
	w := &Writer{format: format, out: out, piped: out.file == nil && !format.Container.Lossy()}
	var err error
	switch format.Container {
	case WAV, "":
		w.sink, err = newWAVSink(out, format)
	case FLAC:
		w.sink, err = newFLACSink(out, format)
	default:
		w.sink, err = newLossySink(out, format)
	}
	if err != nil {
		return nil, err
	}
	return w, nil
}

// Write appends samples: a slice for each channel, all of one length. A NaN or
// an infinity is an error.
func (w *Writer) Write(samples [][]float32) error {
	if w.err == nil {
		w.err = w.write(samples)
	}
	return w.err
}

func (w *Writer) write(samples [][]float32) error {
	if err := checkShape(samples, w.format.Channels); err != nil {
		return err
	}
	length := len(samples[0])
	if err := checkLimits(w.format.SampleRate, w.format.Channels, w.frames+int64(length)); err != nil {
		return err
	}
	if w.format.Frames > 0 && w.frames+int64(length) > w.format.Frames {
		return fmt.Errorf("more than the announced %d frames were written", w.format.Frames)
	}
	for from := 0; from < length; from += blockFrames {
		block := Slice(samples, from, min(from+blockFrames, length))
		if err := checkFinite(block, w.frames, w.format.SampleRate); err != nil {
			return err
		}
		if w.format.Dither && w.format.Depth == Int16 && !w.format.Container.Lossy() {
			w.dithered = dither(w.dithered, block, w.format.DitherPhase+w.frames)
			block = w.dithered
		}
		clipped, err := w.sink.write(block)
		if err != nil {
			return err
		}
		w.clipped += clipped
		w.frames += int64(len(block[0]))
	}
	return nil
}

// Flush passes on what has been written, so that it outlives the process. FLAC keeps back less than a
// block of 4096 frames, and a lossy format everything.
func (w *Writer) Flush() error {
	if w.err == nil && !w.format.Container.Lossy() {
		w.err = w.out.Flush()
	}
	return w.err
}

// Clipped returns how many samples so far lay beyond full scale and were limited to it.
func (w *Writer) Clipped() int64 { return w.clipped }

// Close completes the file. It does not close the destination. If that is a
// pipe, and got fewer frames than announced, the error is a [*TruncatedError].
func (w *Writer) Close() error {
	if process, ok := w.sink.(*lossySink); ok {
		defer process.stop()
	}
	if w.err != nil {
		return w.err
	}
	w.err = fs.ErrClosed
	err := w.sink.finish(w.frames)
	if err == nil && w.piped && w.frames < w.format.Frames {
		return &TruncatedError{Frames: w.frames, Expected: w.format.Frames, sampleRate: w.format.SampleRate}
	}
	return err
}

// Write writes samples as a whole file, and returns how many of them clipped.
// It sets the format's Channels and Frames itself.
func Write(dst io.Writer, format Format, samples [][]float32) (clipped int64, err error) {
	if format.Channels = len(samples); len(samples) > 0 {
		format.Frames = int64(len(samples[0]))
	}
	w, err := NewWriter(dst, format)
	if err != nil {
		return 0, err
	}
	_ = w.Write(samples) // Close repeats the error
	return w.Clipped(), w.Close()
}

// output is a buffered destination, which may be able to go back to its header.
type output struct {
	*bufio.Writer
	file  io.WriteSeeker // nil for a pipe
	start int64
}

func newOutput(dst io.Writer) *output {
	out := &output{Writer: bufio.NewWriterSize(dst, 32<<10)}
	if file, ok := dst.(io.WriteSeeker); ok {
		if start, err := file.Seek(0, io.SeekCurrent); err == nil {
			out.file, out.start = file, start
		}
	}
	return out
}

// patch is bytes of a header, at their offset from the start of the file.
type patch struct {
	offset int64
	data   []byte
}

// finish flushes, and applies the patches if it can.
func (o *output) finish(patches ...patch) error {
	if err := o.Flush(); err != nil || o.file == nil {
		return err
	}
	for _, p := range patches {
		if _, err := o.file.Seek(o.start+p.offset, io.SeekStart); err != nil {
			return err
		}
		if _, err := o.file.Write(p.data); err != nil {
			return err
		}
	}
	_, err := o.file.Seek(0, io.SeekEnd)
	return err
}
