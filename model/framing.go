package model

import (
	"context"
	"fmt"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

// Framing ties a tensor to time: frames of Size samples under a sine window,
// one every Hop samples. Frame n starts at sample (n+1)·Hop − Size, and a
// signal is zero outside its length. Size is a power of two, and Hop divides it.
type Framing struct{ Size, Hop int }

// NewFraming returns the framing whose size is nearest, by ratio, to a
// duration, and in which overlap frames cover each sample. overlap is 2, 4, 8
// or 16.
func NewFraming(sampleRate int, seconds float64, overlap int) Framing {
	const leastSize = 32
	size := 1 << int(math.Round(math.Log2(max(seconds*float64(sampleRate), leastSize))))
	return Framing{size, size / overlap}
}

// Bins returns the number of frequencies in a frame.
func (f Framing) Bins() int { return f.Size/2 + 1 }

// Frames returns the number of frames that touch a signal of the given length.
func (f Framing) Frames(length int) int { return newSTFT[float32](f).Frames(length) }

// Power returns the power spectrograms of signals of one length, a track each.
func (f Framing) Power(signals ...[]float32) Tensor {
	if len(signals) == 0 {
		return Tensor{Bins: f.Bins()}
	}
	stft := newSTFT[float32](f)
	power := NewTensor(len(signals), stft.Frames(len(signals[0])), f.Bins())
	re, im := kernel.Make[float32](f.Bins()), kernel.Make[float32](f.Bins())
	for track, signal := range signals {
		for n := range power.Frames {
			stft.Analyze(re, im, signal, n)
			kernel.Power(power.Row(track, n), re, im)
		}
	}
	return power
}

func newSTFT[T kernel.Float](f Framing) *tf.STFT[T] {
	if f.Hop < 1 || f.Size%f.Hop != 0 {
		panic(fmt.Sprintf("model: a hop of %d does not divide a frame of %d", f.Hop, f.Size))
	}
	return tf.NewSTFT(tf.Sine[T](f.Size), f.Hop)
}

// forFramesApart calls body for each frame, in parallel, but never at once for
// frames that overlap, and for those always in the same order. So body may add
// its frame to a signal, and the sum does not depend on the threads.
func (f Framing) forFramesApart(ctx context.Context, threads, frames int, body func(worker, n int)) error {
	overlap := f.Size / f.Hop
	for phase := range min(overlap, frames) {
		count := (frames - phase + overlap - 1) / overlap
		if err := parallel.For(ctx, threads, count, func(worker, i int) { body(worker, phase+i*overlap) }); err != nil {
			return err
		}
	}
	return nil
}

// convert copies between precisions.
func convert[To, From kernel.Float](dst []To, x []From) {
	for i, value := range x[:len(dst)] {
		dst[i] = To(value)
	}
}

// checkShape panics unless variance describes so many signals of a length.
func (f Framing) checkShape(variance Tensor, tracks, length int) {
	if frames := f.Frames(length); variance.Tracks != tracks || variance.Frames != frames || variance.Bins != f.Bins() {
		panic(fmt.Sprintf("model: variances of %d×%d×%d for observations of %d×%d×%d",
			variance.Tracks, variance.Frames, variance.Bins, tracks, frames, f.Bins()))
	}
}
