package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// trials is how many stiffnesses are tried at once.
const trials = 5

// stiffness is the prior of a curve u: the log likelihood loses half of
// step·Σ(u[t] − u[t−1])² + level·Σ(u[t] − 1)².
type stiffness struct{ step, level float32 }

// around returns the stiffnesses that are tried next, of which the first is s itself.
func (s stiffness) around() [trials]stiffness {
	const ratio, leastStep, mostStep, leastLevel, mostLevel = 4, 4, 1e8, 1e-2, 1e6
	return [...]stiffness{s,
		{min(s.step*ratio, mostStep), s.level}, {s.step, min(s.level*ratio, mostLevel)},
		{max(s.step/ratio, leastStep), s.level}, {s.step, max(s.level/ratio, leastLevel)},
	}
}

// smoother finds a curve, with a value for each frame, from the evidence of each frame.
type smoother struct {
	// A change δ of a frame's value changes a fold's weighted energy by precision·δ² − 2·slope·δ.
	precision, slope [folds][]float32
	means, pulls     matrix // a row for each trial
}

func newSmoother(frames int) *smoother {
	s := &smoother{means: newMatrix(trials, frames), pulls: newMatrix(trials, frames)}
	for fold := range folds {
		s.precision[fold], s.slope[fold] = kernel.Make[float32](frames), kernel.Make[float32](frames)
	}
	return s
}

// smooth sets each row of s.means to the posterior mean of a curve under one stiffness. It is
// Kalman's smoother in information form; the trials run side by side, to hide their divisions.
func (s *smoother) smooth(now []float32, tried [trials]stiffness) {
	var means, pulls [trials][]float32
	var known, sums [trials]float32 // the precision that the past gives this frame, and that times its mean
	for k := range trials {
		means[k], pulls[k] = s.means.Row(k), s.pulls.Row(k)
	}
	for t, value := range now {
		here := max(s.precision[fitted][t], 0)
		observed := here*value + s.slope[fitted][t]
		for k, prior := range &tried {
			total, sum := known[k]+here+prior.level, sums[k]+observed+prior.level
			if t == len(now)-1 {
				prior.step = 0
			}
			inverse := 1 / (total + prior.step)
			pull := prior.step * inverse
			means[k][t], pulls[k][t], known[k], sums[k] = sum*inverse, pull, total*pull, sum*pull
		}
	}
	for t := len(now) - 2; t >= 0; t-- {
		for k := range trials {
			means[k][t] += pulls[k][t] * means[k][t+1]
		}
	}
}

// loss returns how much the held-out cells' weighted energy grows when a curve moves to a trial's mean.
func (s *smoother) loss(trial int, now []float32) float64 {
	change, cost := s.pulls.Row(0), s.pulls.Row(1)
	kernel.Sub(change, s.means.Row(trial), now)
	kernel.Mul(cost, change, s.precision[heldOut])
	kernel.AddScaled(cost, s.slope[heldOut], -2)
	return float64(kernel.Dot(change, cost))
}
