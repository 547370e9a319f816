package main

import (
	"math"

	"github.com/csiss/csiss/decoder/internal/gamp"
)

// The loss is the squared error of the decoder's estimate, which is a mean over frames
// and views. If each of them were fitted to the truth, they would copy each other, and
// the mean would gain nothing. So the target of a bin's posterior mean is where it
// was, less the error of the estimate. That has the true loss's gradient, and bounds it from above.

// outputPenalty on the square of each output holds it at zero where the error says
// nothing of it. The samples' messages still depend on it there.
const outputPenalty = 0.001

type (
	vector    [2]complex128
	symmetric struct{ aa, ab, bb float64 }
	outputs   = [gamp.Outputs]float64
)

func scaled(x complex128, by float64) complex128 { return complex(real(x)*by, imag(x)*by) }
func dot(x, y complex128) float64                { return real(x)*real(y) + imag(x)*imag(y) }
func widen(x [2]complex64) vector                { return vector{complex128(x[0]), complex128(x[1])} }

func (m symmetric) times(x vector) vector {
	return vector{scaled(x[0], m.aa) + scaled(x[1], m.ab), scaled(x[0], m.ab) + scaled(x[1], m.bb)}
}

func turn(x vector, cos, sin float64) vector {
	return vector{scaled(x[0], cos) - scaled(x[1], sin), scaled(x[0], sin) + scaled(x[1], cos)}
}

// example has a target for each source's posterior mean.
type example struct {
	*gamp.Example
	targets []vector
}

// source is one source of a bin.
type source struct {
	prior, alone symmetric // alone is given its own pseudo-observations
	precision    [2]float64
	cos, sin     float64
	observed     vector
	mean, score  vector // the posterior mean, and the prior's inverse times that
}

// bin is the Gaussian model of one example.
type bin struct {
	sources []source
	inverse symmetric // of the covariance of the mixture
}

func (b *bin) setPrior(e *example, given []outputs) {
	const floor = 1e-14
	b.sources = b.sources[:0]
	sum := symmetric{floor, 0, floor}
	for j := range e.Sources {
		from, o := &e.Sources[j], given[j]
		if from.Sign == 0 {
			o = outputs{}
		}
		gain := func(x float64) float64 { return math.Exp(min(max(x, -gamp.MaxLogGain), gamp.MaxLogGain)) }
		a, d := float64(from.Variance[0])*gain(o[0]), float64(from.Variance[1])*gain(o[1])
		correlation := float64(from.Sign) * math.Tanh(min(max(o[2], -gamp.MaxFisherZ), gamp.MaxFisherZ))
		s := source{
			prior: symmetric{a, correlation * math.Sqrt(a*d), d}, precision: [2]float64{float64(from.Precision[0]), float64(from.Precision[1])},
			cos: float64(from.Cos), sin: float64(from.Sin), observed: widen(from.Observed),
		}
		free, snrA, snrB := 1-correlation*correlation, a*s.precision[0], d*s.precision[1]
		shrink := 1 / (1 + snrA + snrB + free*snrA*snrB)
		c := symmetric{a * (1 + free*snrB) * shrink, s.prior.ab * shrink, d * (1 + free*snrA) * shrink}
		cc, cs, ss := s.cos*s.cos, s.cos*s.sin, s.sin*s.sin
		sum = symmetric{sum.aa + cc*c.aa - 2*cs*c.ab + ss*c.bb, sum.ab + cs*(c.aa-c.bb) + (cc-ss)*c.ab, sum.bb + ss*c.aa + 2*cs*c.ab + cc*c.bb}
		s.alone = c
		b.sources = append(b.sources, s)
	}
	over := 1 / (1.0001*sum.aa*sum.bb - sum.ab*sum.ab) // as kernel.InvertPair has it
	b.inverse = symmetric{sum.bb * over, -sum.ab * over, sum.aa * over}
}

// solve sets each source's mean and score from what is observed.
func (b *bin) solve(mixture vector) {
	for j := range b.sources {
		s := &b.sources[j]
		own := turn(s.alone.times(s.observed), s.cos, s.sin)
		mixture = vector{mixture[0] - own[0], mixture[1] - own[1]}
	}
	z := b.inverse.times(mixture)
	for j := range b.sources {
		s := &b.sources[j]
		y := turn(z, s.cos, -s.sin)
		y = vector{y[0] + s.observed[0], y[1] + s.observed[1]}
		s.mean = s.alone.times(y)
		s.score = vector{y[0] - scaled(s.mean[0], s.precision[0]), y[1] - scaled(s.mean[1], s.precision[1])}
	}
}

// loss returns an example's weighted squared error, and replaces the network's outputs with its gradient.
func (b *bin) loss(e *example, o []outputs) (loss float64) {
	b.setPrior(e, o)
	b.solve(widen(e.Mixture))
	for j := len(e.targets); j < len(b.sources); j++ { // the first time, the network is the one that met the example
		mean, miss := b.sources[j].mean, widen(e.Sources[j].Error)
		e.targets = append(e.targets, vector{mean[0] - miss[0], mean[1] - miss[1]})
	}
	// The model is linear and symmetric, so its adjoint is the same solve, with the errors as what is observed.
	var scores [mostStems]vector
	for j := range b.sources {
		s, weight, target := &b.sources[j], float64(e.Sources[j].Weight), e.targets[j]
		miss := vector{s.mean[0] - target[0], s.mean[1] - target[1]}
		loss += weight * (dot(miss[0], miss[0]) + dot(miss[1], miss[1]))
		scores[j], s.observed = s.score, vector{scaled(miss[0], 2*weight), scaled(miss[1], 2*weight)}
	}
	b.solve(vector{})
	for j := range b.sources {
		p, q, u := b.sources[j].prior, b.sources[j].score, scores[j]
		cross := dot(q[0], u[1]) + dot(q[1], u[0])
		gradient := outputs{p.aa*dot(q[0], u[0]) + p.ab*cross/2, p.bb*dot(q[1], u[1]) + p.ab*cross/2}
		if root := math.Sqrt(p.aa * p.bb); root > 0 {
			gradient[2] = float64(e.Sources[j].Sign) * (root - p.ab*p.ab/root) * cross
		}
		for i, output := range o[j] {
			o[j][i] = (gradient[i] + 2*outputPenalty*output) * math.Abs(float64(e.Sources[j].Sign))
		}
	}
	return loss
}
