package gamp

import (
	"math"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Message passing runs at the edge of oscillation, and where the samples of a
// frame are far from alike it can pass that edge. So each run of samples has its
// own damping, which rises when a step turns back on the one before. These
// constants were chosen by trial, for mean SDR on four songs of the corpus.
const (
	dampingRun     = 16  // samples
	dampingTrigger = 0.5 // the share of the last step that a step may take back
	dampingSlack   = 0.3 // the part of that share which adds no damping
	dampingRise    = 2   // at most, in a round
	dampingDecay   = 0.9 // what is left after a round

	// maxChiSquare bounds a run's mean squared innovation, over the variance claimed for it.
	// Past that the variance is inflated: an overconfident model would diverge. It is high
	// because a frame's variance understates that at an attack, whose samples must still count.
	maxChiSquare = 300

	// leastVarianceShare is what a round leaves of a sample's variance, at least.
	leastVarianceShare = 0.4

	// extrapolation is the share of its last change that a posterior mean is expected to make again.
	extrapolation = 0.2
)

// samples is what was sent of a track, and the messages to and from each sample.
type samples struct {
	times         []int32
	values, noise []float32 // noise is the quantiser's variance

	variance  []float32 // from the views: that of their posterior
	residual  []float32 // to them: the innovation, over its variance
	precision []float32 // to them: the inverse of that variance

	before   []float32 // the estimate before this round's posterior mean was added
	lastStep []float32 // of the residual, undamped
	damping  []float32 // for each run; 0 is none
}

func newSamples(given recovery.Track, scale float32) samples {
	s := samples{times: given.Times, damping: make([]float32, (len(given.Times)+dampingRun-1)/dampingRun)}
	for _, field := range []*[]float32{&s.values, &s.noise, &s.variance, &s.residual, &s.precision, &s.before, &s.lastStep} {
		*field = kernel.Make[float32](len(given.Times))
	}
	kernel.Scale(s.values, given.Values, scale)
	for i, step := range given.Steps {
		s.noise[i] = max(step*scale*step*scale/12, 1e-14)
	}
	return s
}

// beginRound is called before the views move the estimate.
func (s *samples) beginRound(estimate []float32) {
	for i, time := range s.times {
		s.before[i] = estimate[time]
	}
	clear(s.variance)
}

// updateResiduals sets each sample against the posterior mean, which is expected to change
// again by ahead times its last change. The estimate has moved a share of the way
// to that mean, and the samples' messages move as far.
func (s *samples) updateResiduals(estimate []float32, share, ahead float32) {
	reach := (1 + ahead) / share
	var innovations, precisions [dampingRun]float32
	for run := range s.damping {
		first, end := run*dampingRun, min((run+1)*dampingRun, len(s.times))
		chiSquare := float32(1e-20)
		for i := first; i < end; i++ {
			variance := s.variance[i]
			// Among dense samples the variance can fall far faster than the error, which would freeze the estimate between them.
			if s.precision[i] > 0 {
				variance = max(variance, (1/s.precision[i]-s.noise[i])*leastVarianceShare)
			}
			// The Onsager term: the mean has followed the sample's own residual, which must not count twice.
			extrinsic := s.before[i] + (estimate[s.times[i]]-s.before[i])*reach - variance*s.residual[i]
			innovation, precision := s.values[i]-extrinsic, 1/(variance+s.noise[i])
			innovations[i-first], precisions[i-first], chiSquare = innovation, precision, chiSquare+innovation*precision*innovation
		}
		deflation := min(maxChiSquare*float32(end-first)/chiSquare, 1)
		var back, size float32
		for i := first; i < end; i++ {
			precision := deflation * precisions[i-first]
			// A residual falls with its precision, however it is damped. Held up, it would pass for signal and raise the variance further.
			if precision < s.precision[i] {
				s.residual[i], s.precision[i] = s.residual[i]*(precision/s.precision[i]), precision
			}
			step := share * (innovations[i-first]*precision - s.residual[i])
			back, size = back-step*s.lastStep[i], size+s.lastStep[i]*s.lastStep[i]
			s.lastStep[i] = step
			s.precision[i] += share * (precision - s.precision[i])
		}
		if s.damping[run] *= dampingDecay; back > dampingTrigger*size {
			s.damping[run] += min(back/(size+1e-30)-dampingSlack, dampingRise)
		}
		allowed := 1 / (1 + s.damping[run])
		for i := first; i < end; i++ {
			s.residual[i] += allowed * s.lastStep[i]
		}
	}
}

// confine brings the estimate within half a step of each sample, where the truth is known to lie.
func (s *samples) confine(estimate []float32) {
	for i, time := range s.times {
		half := float32(math.Sqrt(float64(3 * s.noise[i])))
		estimate[time] = min(max(estimate[time], s.values[i]-half), s.values[i]+half)
	}
}
