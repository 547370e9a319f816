package encoder

import (
	"fmt"
	"io"
	"io/fs"
	"slices"

	"github.com/csiss/csiss/audio"
)

// LiveWriter encodes a [Take] by the method cs, in one pass, as its samples come. It writes a segment as soon as it has
// the frames for one, which are less than 2 s, so a process that is killed loses no more than that. After the first
// segment it allocates nothing, and its memory does not grow. It is for one goroutine.
//
// The stream is open-ended, in version 3 of the format. Its rate is a ceiling over the whole take, and over any 30 s of it.
type LiveWriter struct {
	live    *live
	pending planes
	frames  int // in pending
	err     error
	closed  bool
}

// NewLiveWriter starts a take. The stream's header reaches w with the first segment. Of the options, only Rate, Seed and Notice apply.
func NewLiveWriter(w io.Writer, take Take, options Options) (*LiveWriter, error) {
	l, err := newLive(w, take, options)
	if err != nil {
		return nil, err
	}
	return &LiveWriter{live: l, pending: audio.NewBuffer(l.header.Tracks(), l.header.SegmentFrames)}, nil
}

// Write takes the next frames, in any number. It keeps no reference to them. samples has a slice of one length for each
// channel of the first stem, then for each of the second, and so on. A NaN is an error only if the encoder looks at it.
func (w *LiveWriter) Write(samples [][]float32) error {
	if w.err != nil {
		return w.err
	}
	if len(samples) != len(w.pending) || slices.ContainsFunc(samples, func(s []float32) bool { return len(s) != len(samples[0]) }) {
		return fmt.Errorf("a block of the take must be %d slices of one length, one for each channel of each stem", len(w.pending))
	}
	for from := 0; from < len(samples[0]) && w.err == nil; {
		n := 0
		for channel, values := range samples {
			n = copy(w.pending[channel][w.frames:], values[from:])
		}
		if from, w.frames = from+n, w.frames+n; w.frames == len(w.pending[0]) {
			w.err, w.frames = w.live.encode(&w.pending, w.frames), 0
		}
	}
	return w.err
}

// Close encodes the frames that are left, and ends the stream. After an error it ends the stream at its
// last whole segment, and returns that error. It does not close the underlying writer.
func (w *LiveWriter) Close() error {
	if w.closed {
		return w.err
	}
	if w.err == nil && w.frames > 0 {
		w.err = w.live.encode(&w.pending, w.frames)
	}
	_, err := w.live.end(w.err)
	w.err, w.closed = fs.ErrClosed, true
	return err
}

// Result describes what has been written so far.
func (w *LiveWriter) Result() Result { return w.live.result() }

// Record does the work of a [LiveWriter] for audio whose channels are shared evenly among the take's stems, and is faster,
// as it converts only the samples that it looks at. It sets the take's SampleRate and Channels itself.
//
// It goes on until in ends or fails, as it does once its context is cancelled. Either way the stream is properly
// ended, with all the frames that came. The result has no Header if the take was refused.
func Record(w io.Writer, in *audio.Reader, take Take, options Options) (Result, error) {
	if stems := len(take.Stems); stems == 0 || in.Channels%stems != 0 {
		return Result{}, fmt.Errorf("%s has %d channel(s), which cannot be shared evenly among %d stems", in.Name, in.Channels, stems)
	}
	take.SampleRate, take.Channels = in.SampleRate, in.Channels/len(take.Stems)
	l, err := newLive(w, take, options)
	if err != nil {
		return Result{}, err
	}
	for _, clip := range l.work.view.in.clips {
		clip.Name, clip.Encoding = in.Name, in.Encoding
	}
	var window audio.Window
	for err == nil {
		var frames int
		if frames, err = in.Load(&window, l.header.SegmentFrames); err == io.EOF {
			return l.end(nil)
		} else if err == nil {
			err = l.encode(&window, frames)
		}
	}
	return l.end(err)
}

// planes is [held] for floats, as [channel][frame].
type planes [][]float32

func (p *planes) Read(dst []float32, channel, from int) { copy(dst, (*p)[channel][from:]) }

func (p *planes) Gather(dst []float32, channel int, frames []int32) {
	values := (*p)[channel]
	for i, frame := range frames {
		dst[i] = values[frame]
	}
}

func (p *planes) GatherPair(dst []float32, channel int, sign, gain float32, frames []int32) {
	left, right := (*p)[channel], (*p)[channel+1]
	for i, frame := range frames {
		dst[i] = (left[frame] + float32(sign*right[frame])) * gain
	}
}

func (p *planes) Silent(channel, from, to int) bool {
	return !slices.ContainsFunc((*p)[channel][from:to], func(value float32) bool { return value != 0 })
}

func (p *planes) Twins(channel, from, to int) (same, silent bool) {
	same = slices.Equal((*p)[channel][from:to], (*p)[channel+1][from:to])
	return same, same && p.Silent(channel, from, to)
}
