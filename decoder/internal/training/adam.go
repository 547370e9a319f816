package main

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Adam's usual constants (Kingma and Ba, 2015).
const meanDecay, squareDecay = 0.9, 0.999

// adam moves a network's weights against the gradient of its loss.
type adam struct {
	weights, gradient []float32
	// decay pulls each weight towards zero, by that share of the step's size.
	decay        float64
	mean, square []float64
	steps        int
}

func newAdam(weights, gradient []float32, decay float64) *adam {
	return &adam{weights: weights, gradient: gradient, decay: decay, mean: make([]float64, len(weights)), square: make([]float64, len(weights))}
}

// run takes steps at a rate that falls to zero. Before each, setGradient finds that of a new batch.
func (a *adam) run(steps int, rate float64, setGradient func()) {
	defer kernel.FlushDenormals().Restore()
	for step := range steps {
		setGradient()
		a.steps++
		size := rate * (1 - float64(step)/float64(steps)) * math.Sqrt(1-math.Pow(squareDecay, float64(a.steps)))
		for i, g := range a.gradient {
			a.mean[i] += (1 - meanDecay) * (float64(g) - a.mean[i])
			a.square[i] += (1 - squareDecay) * (float64(g*g) - a.square[i])
			a.weights[i] -= float32(size*a.mean[i]/(math.Sqrt(a.square[i])+1e-8) + size*a.decay*float64(a.weights[i]))
		}
	}
}
