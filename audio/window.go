package audio

import (
	"errors"
	"io"

	"github.com/csiss/csiss/internal/files/infile"
)

// Window is a stretch of a clip, held as the file stores it, for those who need
// few of its samples: only what is asked for is converted. Frames count from the
// window's start. The zero value is ready for [Clip.Load]. Reuse one for each
// goroutine; it is fastest when it fits the cache, at some tens of thousands of frames.
type Window struct {
	layout layout
	raw    []byte
	planes [][]float32 // for a clip that is read through a function
}

// Load makes w hold so many frames from start on. Those before 0 or past the
// end are silence. A NaN or an infinity among them is an error.
func (c *Clip) Load(w *Window, start int64, frames int) error {
	// [from, to) of the window lies inside the clip.
	from := int(min(max(-start, 0), int64(frames)))
	to := int(min(max(c.Frames-start, int64(from)), int64(frames)))
	var err error
	if c.data == nil {
		samples, err := c.floats(w, start+int64(from), to-from)
		if err != nil {
			return err
		}
		if inside := w.prepare(Float32.layout(c.Channels), frames, from, to); from < to {
			w.layout.encode(inside, samples)
		}
	} else if inside := w.prepare(c.layout, frames, from, to); from < to {
		var n int
		if n, err = c.data.ReadAt(inside, (start+int64(from))*int64(c.layout.frameSize())); n == len(inside) {
			err = nil
		} else if err == io.EOF {
			err = errors.New("truncated: the file became shorter while it was being read")
		}
	}
	if err == nil && !w.layout.zeroIsSilence() {
		w.expand(from, to)
	}
	if err == nil && w.layout.encoding == Float {
		_, err = w.checkFinite(start, c.SampleRate)
	}
	if err != nil {
		return infile.Named(c.Name, err)
	}
	return nil
}

// floats returns frames that lie inside a clip that has no file.
func (c *Clip) floats(w *Window, start int64, frames int) ([][]float32, error) {
	samples := c.samples
	if c.readAt != nil {
		w.planes = resize(w.planes, max(c.Channels, 0))
		for channel := range w.planes {
			w.planes[channel] = resize(w.planes[channel], frames)
		}
		samples = w.planes
	}
	if err := c.check(samples); err != nil || frames == 0 {
		return nil, err
	}
	if c.readAt != nil {
		return samples, c.readAt(samples, start)
	}
	return Slice(samples, int(start), int(start)+frames), nil
}

// prepare sizes the window, zeroes it outside [from, to), and returns the bytes inside.
func (w *Window) prepare(l layout, frames, from, to int) []byte {
	size := l.frameSize()
	w.layout, w.raw = l, resize(w.raw, frames*size)
	clear(w.raw[:from*size])
	clear(w.raw[to*size:])
	return w.raw[from*size : to*size]
}

// zeroIsSilence tells whether zero bytes are a zero sample.
func (l layout) zeroIsSilence() bool { return !l.unsigned && l.encoding != ALaw && l.encoding != MuLaw }

// expand turns the frames in [from, to) into floats, and the rest into silence.
func (w *Window) expand(from, to int) {
	samples := NewBuffer(w.layout.channels, len(w.raw)/w.layout.frameSize())
	for c := range samples {
		w.Read(samples[c][from:to], c, from)
	}
	w.layout = Float32.layout(len(samples))
	w.raw, _ = w.layout.encode(w.raw, samples)
}

// checkFinite returns the frames before the first NaN or infinity, and an error if there is one.
func (w *Window) checkFinite(start int64, rate int) (int, error) {
	l, raw := w.layout, w.raw
	if l.is(Float, 4) {
		// Adding one to an exponent of all ones carries into the sign's place.
		const exponents, one, signs = 0x7F800000_7F800000, 0x00800000_00800000, 0x80000000_80000000
		for len(raw) >= 32 && (le.Uint64(raw)&exponents+one|(le.Uint64(raw[8:])&exponents+one)|
			(le.Uint64(raw[16:])&exponents+one)|(le.Uint64(raw[24:])&exponents+one))&signs == 0 {
			raw = raw[32:]
		}
	}
	for ; len(raw) > 0; raw = raw[l.width:] {
		if value := l.sample(raw); value-value != 0 {
			index := (len(w.raw) - len(raw)) / l.width
			return index / l.channels, nonFiniteError(value, start+int64(index/l.channels), index%l.channels, rate)
		}
	}
	return len(w.raw) / l.frameSize(), nil
}

// Read fills dst with one channel, from the given frame on.
func (w *Window) Read(dst []float32, channel, from int) {
	w.layout.decode(dst, w.bytes(from, from+len(dst)), channel)
}

// Gather sets dst[i] to the sample of one channel at frames[i].
func (w *Window) Gather(dst []float32, channel int, frames []int32) {
	w.layout.gather(dst, w.raw[:len(w.raw):len(w.raw)], channel, frames)
}

// GatherPair sets dst[i] to (a + sign×b) × gain, for the samples a of one channel and b of the next at frames[i].
func (w *Window) GatherPair(dst []float32, channel int, sign, gain float32, frames []int32) {
	w.layout.gatherPair(dst, w.raw[:len(w.raw):len(w.raw)], channel, sign, gain, frames)
}

// bytes returns the frames in [from, to), which must lie inside the window.
func (w *Window) bytes(from, to int) []byte {
	size := w.layout.frameSize()
	return w.raw[:len(w.raw):len(w.raw)][from*size : to*size]
}
