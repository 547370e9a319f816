package master

// smoothWalk returns the complex random walk that best explains some observations.
// The variance of its steps is learned from those nearby, so it is flat where
// they are only noisy, and yet follows a steep filter.
func smoothWalk(observed []complex128, precisions []float64) []complex128 {
	const rounds, radius, firstStep, leastStep = 12, 3, 1e-3, 1e-10
	n := len(observed)
	walk, steps := make([]complex128, n), make([]float64, n)
	variances, found := make([]float64, n), make([]activity, n)
	for i := range steps {
		steps[i] = firstStep
	}
	for range rounds {
		// Kalman's filter, and then the smoother of Rauch, Tung and Striebel.
		mean, variance := complex(1, 0), 1.0
		for i, value := range observed {
			variance += steps[i]
			variance /= 1 + precisions[i]*variance
			mean += complex(variance*precisions[i], 0) * (value - mean)
			walk[i], variances[i] = mean, variance
		}
		for i := n - 1; i > 0; i-- {
			predicted := variances[i-1] + steps[i]
			gain, reduction := variances[i-1]/predicted, predicted-variances[i]
			walk[i-1] += complex(gain, 0) * (walk[i] - walk[i-1])
			variances[i-1] -= gain * gain * reduction
			found[i] = activity{squared(walk[i] - walk[i-1]), steps[i] * reduction / (predicted * predicted)}
		}
		adapt(steps, found, radius, activity{leastStep * tiny, tiny})
		for i, step := range steps {
			steps[i] = min(max(step, leastStep), 1)
		}
	}
	return walk
}

// activity is the square of a walk's step, and how far the data determine that step, from 0 to 1.
type activity struct{ square, determined float64 }

// adapt is MacKay's fixed point: it sets each variance to the mean square of the
// steps within a radius, as far as they are determined, with a prior counted in.
func adapt(variances []float64, steps []activity, radius int, prior activity) {
	for k := range variances {
		sum := prior
		for _, step := range steps[max(k-radius, 0):min(k+radius+1, len(steps))] {
			sum.square, sum.determined = sum.square+step.square, sum.determined+max(step.determined, 0)
		}
		variances[k] = sum.square / sum.determined
	}
}
