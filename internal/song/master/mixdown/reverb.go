package mixdown

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// solver fits the responses of a subband to one channel of the master, all at
// once, by preconditioned conjugate gradients. It serves one goroutine.
type solver struct {
	*subband
	transform *transform
	convolver *convolver
	lapped    *tf.Lapped
	filter    []spectrum
	output    []spectrum
	taps      []float32

	channel   int
	sources   []*send
	responses []*response // one for each input
	// The vectors of the conjugate gradients, each with a part for each response.
	residual, direction, product [][]float32

	weights [folds]matrix // with a row for each frame
	// The master less the direct sounds, the sum of the reverbs, and two for scratch.
	target, wet, step, weighted []float32
}

func newSolver(b *subband) *solver {
	s := &solver{
		subband: b, transform: newTransform(2 * b.hop), convolver: newConvolver(b.partition()), lapped: tf.NewLapped(0),
		filter: kernel.NewSpectra[float32](b.partitions(TailSeconds), b.partition()+1), output: kernel.NewSpectra[float32](b.blocks(), b.partition()+1),
		taps: kernel.Make[float32](b.partitions(TailSeconds) * b.partition()),
	}
	for fold := range folds {
		s.weights[fold] = newMatrix(b.frames, b.hop+1)
	}
	for _, signal := range []*[]float32{&s.target, &s.wet, &s.step, &s.weighted} {
		*signal = kernel.Make[float32](b.length())
	}
	return s
}

// begin turns to the responses from some sends to a channel.
func (s *solver) begin(inputs []*send, channel int) {
	s.sources, s.channel, s.responses = inputs, channel, s.responses[:0]
	for i, input := range inputs {
		s.responses = append(s.responses, input.responses[channel])
		for _, vector := range []*[][]float32{&s.residual, &s.direction, &s.product} {
			if i == len(*vector) {
				*vector = append(*vector, kernel.Make[float32](len(s.taps)))
			}
			(*vector)[i] = (*vector)[i][:len(s.responses[i].change)]
		}
	}
}

// forward sets dst to the sum of the inputs, each through the filter that has these coefficients.
func (s *solver) forward(dst []float32, coefficients [][]float32) {
	clearSpectra(s.output)
	for i, input := range s.sources {
		taps := s.taps[:copy(s.taps, coefficients[i])]
		s.lapped.Inverse(taps, s.responses[i].tiles, tf.Cosines)
		filter := s.filter[:len(taps)/s.partition()]
		for k, part := range filter {
			s.convolver.filter(part, taps[k*s.partition():])
		}
		convolve(s.output, input.spectra, filter)
	}
	for n, block := range s.output {
		s.convolver.output(dst, n*s.partition()-s.slot(), block)
	}
}

// backward weighs the cells of a fold of a signal, and takes them through the adjoint of forward.
func (s *solver) backward(coefficients [][]float32, signal []float32, fold int) {
	s.transform.weigh(s.weighted, signal, s.weights[fold])
	for n, block := range s.output {
		s.convolver.gradient(block, s.weighted, n*s.partition()-s.slot())
	}
	for i, input := range s.sources {
		filter := s.filter[:len(coefficients[i])/s.partition()]
		correlate(s.output, input.spectra, filter)
		for k, part := range filter {
			s.convolver.taps(coefficients[i][k*s.partition():], part)
		}
		s.lapped.Forward(coefficients[i], s.responses[i].tiles, tf.Cosines)
	}
}

// render sets s.wet.
func (s *solver) render() {
	for i, r := range s.responses {
		kernel.Add(s.product[i], r.earlier, r.change)
	}
	s.forward(s.wet, s.product)
}

// renderLate sets s.wet to what the responses give after the direct sound.
func (s *solver) renderLate() {
	for i, r := range s.responses {
		kernel.Add(s.product[i], r.earlier, r.change)
		clear(s.product[i][:directSlots*s.slot()])
	}
	s.forward(s.wet, s.product)
}

// solve takes some steps towards the likeliest responses, and leaves their sum in s.wet.
func (s *solver) solve() {
	const enough = 1e-3 // a step that gains less than this for each cell is the last
	s.render()
	kernel.Sub(s.step, s.target, s.wet)
	s.backward(s.residual, s.step, fitted)
	for i, r := range s.responses {
		kernel.Mul(s.product[i], r.change, r.prior)
		kernel.Sub(s.residual[i], s.residual[i], s.product[i])
		clear(s.direction[i])
	}
	last := 1.0
	for range s.steps {
		size := 0.0
		for i, r := range s.responses {
			kernel.Add(s.product[i], r.precision, r.prior)
			kernel.Div(s.product[i], s.residual[i], s.product[i])
			size += float64(kernel.Dot(s.residual[i], s.product[i]))
		}
		for i := range s.responses {
			kernel.Combine(s.direction[i], s.product[i], s.direction[i], 1, float32(size/last))
		}
		s.forward(s.step, s.direction)
		s.backward(s.product, s.step, fitted)
		curvature := 0.0
		for i, r := range s.responses {
			kernel.MulAdd(s.product[i], s.direction[i], r.prior)
			curvature += float64(kernel.Dot(s.direction[i], s.product[i]))
		}
		if !(curvature > 0 && size > 0) {
			return
		}
		length := float32(size / curvature)
		kernel.AddScaled(s.wet, s.step, length)
		for i, r := range s.responses {
			kernel.AddScaled(r.change, s.direction[i], length)
			kernel.AddScaled(s.residual[i], s.product[i], -length)
		}
		last = size
		if size*size/curvature < enough*float64(s.frames*(s.to-s.from)) {
			break
		}
	}
}
