package tf

import "github.com/csiss/csiss/internal/dsp/kernel"

// STFT is a short-time Fourier transform with a unitary FFT. It keeps energy
// when each bin but the first and last counts twice, for its mirror image.
// One value serves one goroutine; see Clone.
type STFT[T kernel.Float] struct {
	framing[T]
	fft *kernel.FFT[T]
}

// NewSTFT returns the transform with a window, whose size is a power of two, and a hop.
func NewSTFT[T kernel.Float](window []T, hop int) *STFT[T] {
	return &STFT[T]{newFraming(tighten(window, hop), hop), kernel.NewFFT[T](len(window))}
}

// Clone returns the same transform for another goroutine.
func (s *STFT[T]) Clone() *STFT[T] {
	return &STFT[T]{newFraming(s.window, s.hop), kernel.NewFFT[T](s.Size())}
}

// Bins returns the number of bins in a frame, Size/2+1.
func (s *STFT[T]) Bins() int { return s.fft.Bins() }

// Analyze sets re and im to the spectrum of frame n.
func (s *STFT[T]) Analyze(re, im, signal []T, n int) {
	s.cut(signal, n)
	s.fft.Forward(re, im, s.frame)
}

// Synthesize adds frame n, given by its spectrum, to the signal.
func (s *STFT[T]) Synthesize(signal, re, im []T, n int) {
	s.fft.Inverse(s.frame, re, im)
	s.add(signal, n)
}

// Forward analyses every frame. re and im hold Frames(len(signal)) rows of Bins values.
func (s *STFT[T]) Forward(re, im, signal []T) {
	for n := range s.Frames(len(signal)) {
		s.Analyze(re[n*s.Bins():], im[n*s.Bins():], signal, n)
	}
}

// Inverse sets the signal to the sum of all its frames, laid out as by Forward.
func (s *STFT[T]) Inverse(signal, re, im []T) {
	clear(signal)
	for n := range s.Frames(len(signal)) {
		s.Synthesize(signal, re[n*s.Bins():], im[n*s.Bins():], n)
	}
}
