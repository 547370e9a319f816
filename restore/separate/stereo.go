package separate

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// ErrNoSpatialCue is the cause when a mixture is mono, silent, or has the same
// sound in both channels.
var ErrNoSpatialCue = errors.New("there is no spatial cue: no source has a place of its own between the loudspeakers")

// spectra are frames of the two channels' short-time transforms.
type spectra struct{ re, im model.Tensor }

func newSpectra(frames, bins int) spectra {
	return spectra{model.NewTensor(2, frames, bins), model.NewTensor(2, frames, bins)}
}

func (x spectra) covariance(frame, bin int) covariance {
	left := frame*x.re.Bins + bin
	right := left + x.re.Frames*x.re.Bins
	a, b := float64(x.re.Data[left]), float64(x.im.Data[left])
	c, d := float64(x.re.Data[right]), float64(x.im.Data[right])
	return covariance{a*a + b*b, c*c + d*d, a*c + b*d}
}

// stereo reads a mixture as spectra: sine windows with half overlap, at a gain
// that brings any recording to the level at which the model's arithmetic is safe.
type stereo struct {
	clip   *audio.Clip
	stft   *tf.STFT[float32]
	length int64
	frames int
	gain   float32
}

// openStereo reads the whole mixture once, for its level and to see that it has a spatial cue.
func openStereo(ctx context.Context, clip *audio.Clip, window int) (*stereo, error) {
	info := clip.Info
	switch {
	case info.Channels == 1:
		return nil, fmt.Errorf("%s is mono, so %w", clip.Name, ErrNoSpatialCue)
	case info.Channels > 2:
		return nil, fmt.Errorf("%s has %d channels, and separating by place needs two: mix it down to stereo", clip.Name, info.Channels)
	}
	var total covariance
	block := [][]float32{make([]float32, 1<<16), make([]float32, 1<<16)}
	for at := int64(0); at < info.Frames; at += int64(len(block[0])) {
		if err := errors.Join(ctx.Err(), clip.ReadAt(block, at)); err != nil {
			return nil, err
		}
		for t, x := range block[0] {
			left, right := float64(x), float64(block[1][t])
			total = total.plus(covariance{left * left, right * right, left * right})
		}
	}
	const sameSound = 1 - 2e-6 // what differs is 60 dB down: dither, or a codec's noise
	power := total.left + total.right
	switch {
	case power == 0:
		return nil, fmt.Errorf("%s is silent, so %w", clip.Name, ErrNoSpatialCue)
	case total.coherence() > sameSound:
		return nil, fmt.Errorf("the two channels of %s are equal, or differ only in gain, so %w", clip.Name, ErrNoSpatialCue)
	}
	s := &stereo{clip: clip, stft: tf.NewSTFT(tf.Sine[float32](window), window/2), length: info.Frames}
	s.frames = int((info.Frames + int64(window) - 1) / int64(window/2))
	s.gain = float32(min(math.Sqrt(float64(info.Frames)/power), 1e30))
	return s, nil
}

// start returns the time of a frame's first sample.
func (s *stereo) start(frame int) int64 { return int64(frame-1) * int64(s.stft.Hop()) }

// read sets count frames of x, from its frame at, to the mixture's from first.
func (s *stereo) read(x spectra, at, first, count int) error {
	samples := s.newSpan(count)
	if err := s.clip.ReadAt(samples, s.start(first)); err != nil {
		return err
	}
	for channel, signal := range samples {
		kernel.Scale(signal, signal, s.gain)
		for n := range count {
			s.stft.Analyze(x.re.Row(channel, at+n), x.im.Row(channel, at+n), signal, n+1)
		}
	}
	return nil
}

// newSpan returns the silence that some frames cover. The first of them is its frame 1.
func (s *stereo) newSpan(frames int) [][]float32 {
	length := (frames + 1) * s.stft.Hop()
	return [][]float32{make([]float32, length), make([]float32, length)}
}

// excerpt returns every frame of a mixture that has no more than blockFrames,
// and that many of a longer one, in short runs from all over it.
func (s *stereo) excerpt() (spectra, error) {
	x := newSpectra(min(s.frames, blockFrames), s.stft.Bins())
	if s.frames <= blockFrames {
		return x, s.read(x, 0, 0, s.frames)
	}
	const run = 5
	for at := 0; at < blockFrames; at += run {
		if err := s.read(x, at, int(int64(at)*int64(s.frames-run)/(blockFrames-run)), run); err != nil {
			return x, err
		}
	}
	return x, nil
}
