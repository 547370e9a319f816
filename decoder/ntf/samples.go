package ntf

import (
	"math"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Message passing runs at the edge of oscillation, and where the samples of a
// frame are far from alike it can pass that edge. So each run of samples has a
// brake, which tightens when a step turns back on the one before.
const (
	brakeRun     = 16  // samples
	brakeTrigger = 0.5 // the share of the last step that a step may take back
	brakeRelease = 0.9 // what is left of a brake after a round
)

// mostSurprise bounds a run's mean squared miss, over the variance claimed for it. Past
// that the claim is widened: a model too sure of itself would pull ever harder, and run away.
const mostSurprise = 3

// lookAhead is the share of its last change that an answer is expected to make again.
const lookAhead = 0.2

// samples is what was sent of a track, and the messages to and from each sample.
type samples struct {
	times         []int32
	values, noise []float32 // noise is the quantiser's variance

	doubt     []float32 // from the views: the variance of their answer
	pull      []float32 // to them: what the answer misses, over the variance of that miss
	precision []float32 // to them: the inverse of that variance

	before   []float32 // the estimate before the answer was added
	lastStep []float32 // of the pull, before braking
	brakes   []float32 // for each run; 0 is none
}

func newSamples(given recovery.Track, scale float32) samples {
	s := samples{times: given.Times, brakes: make([]float32, (len(given.Times)+brakeRun-1)/brakeRun)}
	for _, field := range []*[]float32{&s.values, &s.noise, &s.doubt, &s.pull, &s.precision, &s.before, &s.lastStep} {
		*field = kernel.Make[float32](len(given.Times))
	}
	kernel.Scale(s.values, given.Values, scale)
	for i, step := range given.Steps {
		s.noise[i] = max(step*scale*step*scale/12, 1e-14)
	}
	return s
}

// awaitAnswer is called before the views move the estimate.
func (s *samples) awaitAnswer(estimate []float32) {
	for i, time := range s.times {
		s.before[i] = estimate[time]
	}
	clear(s.doubt)
}

// weigh sets each sample against the views' answer, which is expected to change
// again by ahead times its last change. The estimate has moved a share of the way
// to that answer, and the samples' messages move as far.
func (s *samples) weigh(estimate []float32, share, ahead float32) {
	reach := (1 + ahead) / share
	var misses, precisions [brakeRun]float32
	for run := range s.brakes {
		first, end := run*brakeRun, min((run+1)*brakeRun, len(s.times))
		surprise := float32(1e-20)
		for i := first; i < end; i++ {
			doubt := s.doubt[i]
			// Among dense samples doubt can fall far faster than the error, which would freeze the estimate between them.
			if s.precision[i] > 0 {
				doubt = max(doubt, (1/s.precision[i]-s.noise[i])/2)
			}
			// The answer has followed the sample's own pull, which must not count twice.
			unaided := s.before[i] + (estimate[s.times[i]]-s.before[i])*reach - doubt*s.pull[i]
			miss, precision := s.values[i]-unaided, 1/(doubt+s.noise[i])
			misses[i-first], precisions[i-first], surprise = miss, precision, surprise+miss*precision*miss
		}
		trust := min(mostSurprise*float32(end-first)/surprise, 1)
		var back, size float32
		for i := first; i < end; i++ {
			precision := trust * precisions[i-first]
			// A pull falls with its precision, brake or no brake. Held up, it would pass for signal and raise the doubt further.
			if precision < s.precision[i] {
				s.pull[i], s.precision[i] = s.pull[i]*(precision/s.precision[i]), precision
			}
			step := share * (misses[i-first]*precision - s.pull[i])
			back, size = back-step*s.lastStep[i], size+s.lastStep[i]*s.lastStep[i]
			s.lastStep[i] = step
			s.precision[i] += share * (precision - s.precision[i])
		}
		if s.brakes[run] *= brakeRelease; back > brakeTrigger*size {
			s.brakes[run] += min(back/(size+1e-30)-0.3, 2)
		}
		allowed := 1 / (1 + s.brakes[run])
		for i := first; i < end; i++ {
			s.pull[i] += allowed * s.lastStep[i]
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
