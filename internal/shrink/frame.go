package shrink

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

// Shape describes a signal. It is held as planes of Length samples: one for
// each track, or for a complex signal two, its real and imaginary parts.
type Shape struct {
	Tracks, Length int
	Complex        bool
}

// NewSignal returns silence.
func (s Shape) NewSignal() [][]float32 {
	count := s.Tracks
	if s.Complex {
		count *= 2
	}
	planes := make([][]float32, count)
	for i := range planes {
		planes[i] = kernel.Make[float32](s.Length)
	}
	return planes
}

// gabor is the tight frame Φ on a Hann window with half overlap. For a real
// signal it keeps the bins up to half the sample rate, and synthesis adds their
// mirror images: the paper's 2·Re[Φα]. One value serves one goroutine.
type gabor struct {
	*tf.STFT[float32]
	complex bool
	re, im  []float32    // scratch for one frame's coefficients
	parts   [4][]float32 // the spectra of a complex signal's two planes
}

func newGabor(window int, complex bool) *gabor {
	g := &gabor{STFT: tf.NewSTFT(tf.Hann[float32](window), window/2), complex: complex}
	g.re, g.im = kernel.Make[float32](g.bins()), kernel.Make[float32](g.bins())
	for i := range g.parts {
		g.parts[i] = kernel.Make[float32](g.Bins())
	}
	return g
}

func (g *gabor) bins() int {
	if g.complex {
		return g.Size()
	}
	return g.Bins()
}

// analyze sets re and im to one frame of Φᴴ·signal.
func (g *gabor) analyze(re, im []float32, signal [][]float32, track, frame int) {
	if !g.complex {
		g.Analyze(re, im, signal[track], frame)
		return
	}
	aRe, aIm, bRe, bIm := g.parts[0], g.parts[1], g.parts[2], g.parts[3]
	g.Analyze(aRe, aIm, signal[2*track], frame)
	g.Analyze(bRe, bIm, signal[2*track+1], frame)
	for f := range aRe {
		mirror := (len(re) - f) % len(re)
		re[mirror], im[mirror] = aRe[f]+bIm[f], bRe[f]-aIm[f]
		re[f], im[f] = aRe[f]-bIm[f], bRe[f]+aIm[f]
	}
}

// synthesize adds one frame of Φ·(re + i·im) to signal.
func (g *gabor) synthesize(signal [][]float32, re, im []float32, track, frame int) {
	if !g.complex {
		g.Synthesize(signal[track], re, im, frame)
		return
	}
	aRe, aIm, bRe, bIm := g.parts[0], g.parts[1], g.parts[2], g.parts[3]
	for f := range aRe {
		mirror := (len(re) - f) % len(re)
		aRe[f], aIm[f] = (re[f]+re[mirror])/2, (im[f]-im[mirror])/2
		bRe[f], bIm[f] = (im[f]+im[mirror])/2, (re[mirror]-re[f])/2
	}
	g.Synthesize(signal[2*track], aRe, aIm, frame)
	g.Synthesize(signal[2*track+1], bRe, bIm, frame)
}

// runSamples is about how much of a track one goroutine takes at a time.
const runSamples = 16 << 10

// forFrames calls body for every frame of every track. Runs of frames that
// overlap never go at once, so body may add its frame to a signal, and the sums
// come out the same on any number of threads.
func (l *Layer) forFrames(ctx context.Context, body func(g *gabor, track, frame int)) error {
	frames := l.Re.Frames
	run := max(2*runSamples/l.window, 1)
	runs := (frames + run - 1) / run
	for parity := range 2 {
		count := (runs + 1 - parity) / 2
		err := parallel.For(ctx, len(l.frames), l.shape.Tracks*count, func(worker, i int) {
			if l.frames[worker] == nil {
				l.frames[worker] = newGabor(l.window, l.shape.Complex)
			}
			first := (2*(i%count) + parity) * run
			for frame := first; frame < min(first+run, frames); frame++ {
				body(l.frames[worker], i/count, frame)
			}
		})
		if err != nil {
			return err
		}
	}
	return nil
}
