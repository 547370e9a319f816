package audio

import (
	"io"
	"math"

	"github.com/csiss/csiss/internal/files/infile"
)

// Load is [Reader.Read] for a recorder's audio, of which few samples are needed: it makes w hold
// the next frames as the file stores them, and waits for no frame beyond those.
//
// A recorder that writes WAV to a pipe cannot know its length, and SoX states one past 4 GB wrongly. So
// Load goes on past the stated length for as long as samples come.
func (r *Reader) Load(w *Window, frames int) (int, error) {
	pcm, ok := r.source.(*pcmSource)
	if !ok || len(r.pending) > 0 && len(r.pending[0]) > 0 {
		return r.loadDecoded(w, frames)
	}
	if r.err == nil {
		r.err = r.ctx.Err()
	}
	if r.err != nil {
		return 0, r.err
	}
	size := pcm.frameSize()
	raw, n := w.prepare(pcm.layout, frames, 0, frames), 0
	var err error
	for n < frames && err == nil {
		if pcm.left == 0 {
			if !pcm.goesOn(4) {
				err = io.EOF
				break
			}
			pcm.left, r.expected, r.Frames = math.MaxInt64, -1, -1
		}
		var got int
		got, err = io.ReadFull(pcm.in, raw[n*size:][:int(min(pcm.left, int64(frames-n)))*size])
		n, pcm.left = n+got/size, pcm.left-int64(got/size)
	}
	if w.raw = raw[:n*size]; !w.layout.zeroIsSilence() {
		w.expand(0, n)
	} else if w.layout.encoding == Float {
		if finite, fault := w.checkFinite(r.position, r.SampleRate); fault != nil {
			n, err = finite, fault
		}
	}
	switch r.position += int64(n); {
	case err != io.EOF && err != io.ErrUnexpectedEOF:
		r.err = infile.Named(r.Name, err)
	case r.position < r.expected:
		r.err = infile.Named(r.Name, &TruncatedError{Frames: r.position, Expected: r.expected, sampleRate: r.SampleRate})
	default:
		r.err = io.EOF
	}
	if n == 0 {
		return 0, r.err
	}
	return n, nil
}

// goesOn says whether a pipe that has given all the samples that its header stated holds so many bytes more of them.
func (s *pcmSource) goesOn(bytes int) bool {
	if !s.last || s.in.file != nil {
		return false
	}
	// Taggers append to a file without telling its header.
	next, _ := s.in.peek(bytes)
	return len(next) == bytes && !hasAt(next, 0, "ID3") && !hasAt(next, 0, "TAG") && !hasAt(next, 0, "APET")
}

func (r *Reader) loadDecoded(w *Window, frames int) (int, error) {
	w.planes = resize(w.planes, r.Channels)
	for channel := range w.planes {
		w.planes[channel] = resize(w.planes[channel], min(frames, blockFrames))
	}
	raw, done := w.prepare(Float32.layout(r.Channels), frames, 0, frames), 0
	for done < frames {
		n, err := r.Read(Slice(w.planes, 0, min(frames-done, blockFrames)))
		if err != nil && done == 0 {
			return 0, err
		} else if err != nil {
			break
		}
		w.layout.encode(raw[done*w.layout.frameSize():], Slice(w.planes, 0, n))
		done += n
	}
	return done, nil
}
