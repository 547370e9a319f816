package flac

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// predictor guesses a sample from those before it.
type predictor struct {
	weights [32]int64 // latest sample first; zero past order
	order   int
	shift   int
}

// shortOrder is the order up to which prediction is unrolled. Encoders stay within it by default.
const shortOrder = 8

func fixedPredictor(order int) predictor {
	p := predictor{order: order}
	copy(p.weights[:], fixedPredictors[order])
	return p
}

// guess predicts samples[i], for i of at least the order.
func (p *predictor) guess(samples []int64, i int) (sum int64) {
	for j, weight := range p.weights[:p.order] {
		sum += weight * samples[i-1-j]
	}
	return sum >> p.shift
}

// unrolledFrom returns the first of n samples that the unrolled loops can predict.
func (p *predictor) unrolledFrom(n int) int {
	if p.order > shortOrder {
		return n
	}
	return min(shortOrder, n)
}

// restore turns residuals into samples, in place; the first order are samples already.
func (p *predictor) restore(samples []int64) {
	from := p.unrolledFrom(len(samples))
	for i := p.order; i < from; i++ {
		samples[i] += p.guess(samples, i)
	}
	w, shift := &p.weights, p.shift&63
	for i := from; i < len(samples); i++ {
		x := samples[i-8 : i+1]
		x[8] += (w[7]*x[0] + w[6]*x[1] + w[5]*x[2] + w[4]*x[3] + w[3]*x[4] + w[2]*x[5] + w[1]*x[6] + w[0]*x[7]) >> shift
	}
}

// residuals sets dst to the errors of prediction, folded to 0, -1, 1, -2...; the
// first order are zero. It tells whether all fit the 32 bits that the format allows.
func (p *predictor) residuals(dst []uint64, samples []int64) bool {
	var all uint64
	set := func(i int, residual int64) {
		dst[i] = uint64(residual<<1 ^ residual>>63)
		all |= dst[i]
	}
	clear(dst[:p.order])
	from := p.unrolledFrom(len(samples))
	for i := p.order; i < from; i++ {
		set(i, samples[i]-p.guess(samples, i))
	}
	w, shift := &p.weights, p.shift&63
	for i := from; i < len(samples); i++ {
		x := samples[i-8 : i+1]
		set(i, x[8]-(w[7]*x[0]+w[6]*x[1]+w[5]*x[2]+w[4]*x[3]+w[3]*x[4]+w[2]*x[5]+w[1]*x[6]+w[0]*x[7])>>shift)
	}
	return all < 1<<31
}

// weightBits is the precision of the weights that we write.
const weightBits = 14

// analysis finds predictors, and keeps its buffers between blocks.
type analysis struct{ window, windowed []float64 }

// fit returns the linear predictor that promises the fewest bits, by the
// Levinson-Durbin recursion on the autocorrelation.
func (a *analysis) fit(samples []int64, depth int) predictor {
	n := len(samples)
	if n <= 2*shortOrder {
		return predictor{}
	}
	lags := a.autocorrelate(samples)
	var weights, best [shortOrder]float64
	bestOrder, bestBits, residual := 0, 0.0, lags[0]
	for order := 1; order <= shortOrder && residual > 0; order++ {
		reflection := lags[order]
		for j := range order - 1 {
			reflection -= weights[j] * lags[order-1-j]
		}
		reflection /= residual
		previous := weights
		for j := range order - 1 {
			weights[j] -= reflection * previous[order-2-j]
		}
		weights[order-1] = reflection
		residual *= 1 - reflection*reflection
		if bits := float64(n)/2*math.Log2(residual/lags[0]) + float64(order*(depth+weightBits)); bits < bestBits {
			best, bestOrder, bestBits = weights, order, bits
		}
	}
	return quantizeWeights(best[:bestOrder])
}

// autocorrelate works on the samples under a Tukey window.
func (a *analysis) autocorrelate(samples []int64) (lags [shortOrder + 1]float64) {
	n := len(samples)
	if len(a.window) != n {
		a.window, a.windowed = make([]float64, n), make([]float64, n)
		for i := range a.window {
			edge := min(1, 4*(float64(min(i, n-1-i))+0.5)/float64(n))
			a.window[i] = (1 - math.Cos(math.Pi*edge)) / 2
		}
	}
	for i, value := range samples {
		a.windowed[i] = float64(value) * a.window[i]
	}
	for lag := range lags {
		lags[lag] = kernel.Dot(a.windowed[lag:], a.windowed[:n-lag])
	}
	return lags
}

func quantizeWeights(weights []float64) predictor {
	const limit = 1 << (weightBits - 1)
	largest := 0.0
	for _, weight := range weights {
		largest = max(largest, math.Abs(weight))
	}
	_, exponent := math.Frexp(largest)
	p := predictor{order: len(weights), shift: min(max(weightBits-1-exponent, 0), 15)}
	carry := 0.0 // each weight makes up for the rounding of the one before
	for j, weight := range weights {
		carry += math.Ldexp(weight, p.shift)
		p.weights[j] = int64(max(-limit, min(math.Round(carry), limit-1)))
		carry -= float64(p.weights[j])
	}
	return p
}
