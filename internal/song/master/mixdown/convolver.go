package mixdown

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

type spectrum = kernel.Spectrum[float32]

// convolver moves signals and long filters to and from the spectra of a partitioned
// convolution by overlap-save. It serves one goroutine.
type convolver struct {
	block  int // a transform is two blocks long
	fft    *kernel.FFT[float32]
	signal []float32
}

func newConvolver(block int) *convolver {
	return &convolver{block, kernel.NewFFT[float32](2 * block), kernel.Make[float32](2 * block)}
}

// window returns the part of a signal that lies in count frames from start on, and where in those it begins.
func window(signal []float32, start, count int) (part []float32, at int) {
	from := min(max(start, 0), len(signal))
	return signal[from:min(max(start+count, from), len(signal))], min(max(from-start, 0), count)
}

// input sets dst to the spectrum of a block of an input and of the block before.
func (c *convolver) input(dst spectrum, signal []float32, block int) {
	clear(c.signal)
	part, at := window(signal, (block-1)*c.block, 2*c.block)
	// The transform is unitary, so a product of spectra lacks this factor.
	kernel.Scale(c.signal[at:at+len(part)], part, float32(math.Sqrt(float64(2*c.block))))
	c.fft.Forward(dst.Re, dst.Im, c.signal)
}

// filter sets dst to the spectrum of a partition of a filter.
func (c *convolver) filter(dst spectrum, taps []float32) {
	copy(c.signal, taps[:c.block])
	clear(c.signal[c.block:])
	c.fft.Forward(dst.Re, dst.Im, c.signal)
}

// taps is the adjoint of filter.
func (c *convolver) taps(dst []float32, src spectrum) {
	c.fft.Inverse(c.signal, src.Re, src.Im)
	copy(dst[:c.block], c.signal)
}

// output sets the block of a signal that begins at start.
func (c *convolver) output(signal []float32, start int, src spectrum) {
	c.fft.Inverse(c.signal, src.Re, src.Im)
	part, at := window(signal, start, c.block)
	copy(part, c.signal[c.block+at:])
}

// gradient is the adjoint of output.
func (c *convolver) gradient(dst spectrum, signal []float32, start int) {
	clear(c.signal)
	part, at := window(signal, start, c.block)
	copy(c.signal[c.block+at:], part)
	c.fft.Forward(dst.Re, dst.Im, c.signal)
}

// convolve adds to each block of the output that of an input through a filter.
func convolve(output, input, filter []spectrum) {
	for n, out := range output {
		for k, part := range filter[:min(len(filter), n+1)] {
			out.AddProduct(input[n-k], part)
		}
	}
}

// correlate is the adjoint of convolve: it sets the filter.
func correlate(output, input, filter []spectrum) {
	clearSpectra(filter)
	for n, out := range output {
		for k, part := range filter[:min(len(filter), n+1)] {
			part.AddCorrelation(input[n-k], out)
		}
	}
}

func clearSpectra(spectra []spectrum) {
	for _, s := range spectra {
		s.Clear()
	}
}
