package tf

import "github.com/csiss/csiss/internal/dsp/kernel"

// framing cuts a signal into windowed frames and adds them back.
type framing[T kernel.Float] struct {
	window []T
	hop    int
	frame  []T // scratch
}

func newFraming[T kernel.Float](tight []T, hop int) framing[T] {
	return framing[T]{tight, hop, kernel.Make[T](len(tight))}
}

// Size returns the number of samples in a frame.
func (f *framing[T]) Size() int { return len(f.window) }

// Hop returns the number of samples from one frame to the next.
func (f *framing[T]) Hop() int { return f.hop }

// Window returns the window as applied, scaled so that the squares of its
// shifts sum to one. The caller must not change it.
func (f *framing[T]) Window() []T { return f.window }

// Frames returns the number of frames that touch a signal of the given length.
func (f *framing[T]) Frames(length int) int {
	if length == 0 {
		return 0
	}
	return (length + f.Size() - 1) / f.hop
}

// Start returns the time of frame n's first sample, which is negative for the first frames.
func (f *framing[T]) Start(n int) int { return (n+1)*f.hop - f.Size() }

// overlap returns the samples that frame n covers, and their place [from, to) in the frame.
func (f *framing[T]) overlap(signal []T, n int) (covered []T, from, to int) {
	start := f.Start(n)
	from, to = max(0, -start), min(f.Size(), len(signal)-start)
	if from >= to {
		return nil, 0, 0
	}
	return signal[start+from : start+to], from, to
}

// cut sets the scratch frame to frame n of the signal, windowed.
func (f *framing[T]) cut(signal []T, n int) {
	covered, from, to := f.overlap(signal, n)
	clear(f.frame[:from])
	kernel.Mul(f.frame[from:to], covered, f.window[from:to])
	clear(f.frame[to:])
}

// add is the adjoint of cut.
func (f *framing[T]) add(signal []T, n int) {
	covered, from, to := f.overlap(signal, n)
	kernel.MulAdd(covered, f.frame[from:to], f.window[from:to])
}
