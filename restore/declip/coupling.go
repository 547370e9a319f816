package declip

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"gonum.org/v1/gonum/mat"
)

// A high-pass after the clipping, such as a coupling capacitor, tilts the flat
// tops and moves them up and down. An equaliser puts the lost bass back.

// equaliserPoles, in Hz, are spread so that sums of their low-passes come close
// to the inverse of any gentle high-pass.
var equaliserPoles = [...]float64{0.06, 0.3, 1.5, 7, 30}

const (
	// settlingSeconds is over four time constants of the slowest pole.
	settlingSeconds = 12
	// The cutoffs that are tried, in Hz, and the ratio between them.
	lowestCutoff, highestCutoff, cutoffStep = 1, 120, 1.3
	mostHistogramSamples                    = 1 << 16
	equaliserRounds                         = 6
	// leastSharpening is the factor by which an equaliser must raise the pile-ups' evidence.
	leastSharpening = 2
	// A pile-up of exactContrast is too sharp to be tilted, and an equaliser must reach leastEqualisedContrast.
	exactContrast, leastEqualisedContrast = 60, 3
	// mostPeakRise bounds the equalised peak: a tilt raises the peaks, so undoing it does not.
	mostPeakRise = 1.1
)

// equaliser adds low-passed copies of a signal to it. The zero value adds nothing.
type equaliser struct {
	rates, gains [len(equaliserPoles)]float64
	state        [len(equaliserPoles)]float64
}

func (e *equaliser) active() bool { return e.gains != [len(equaliserPoles)]float64{} }

// step takes the next sample, and returns it equalised.
func (e *equaliser) step(x float32) float32 {
	sum := float64(x)
	for i, rate := range e.rates {
		// The mean of the states before and after makes it the bilinear transform's integrator.
		change := rate * (float64(x) - e.state[i])
		sum += e.gains[i] * (e.state[i] + change/2)
		e.state[i] += change
	}
	return float32(sum)
}

// apply equalises the next samples in place.
func (e *equaliser) apply(signal []float32) {
	if e.active() {
		for t, x := range signal {
			signal[t] = e.step(x)
		}
	}
}

// cutoff returns that of the first-order high-pass that tilts as much, in Hz.
func (e *equaliser) cutoff() float64 { return kernel.Dot(e.gains[:], equaliserPoles[:]) }

// fitEqualiser returns the equaliser that makes the pile-ups of signal[from:]
// sharpest. It tries first-order filters, and improves the best by
// decision-directed least squares: samples of a pile-up should be at its level.
func fitEqualiser(signal []float32, from, sampleRate int) equaliser {
	if findPileUp(signal[from:], 1).contrast > exactContrast {
		return equaliser{}
	}
	var fitted equaliser
	for i, pole := range equaliserPoles {
		fitted.rates[i] = 2 * math.Pi * pole / float64(sampleRate)
	}
	// A histogram needs only some of the samples, and an odd stride locks on to no round pitch.
	stride := max((len(signal)-from)/mostHistogramSamples, 4) | 1
	var lows [len(equaliserPoles)][]float32
	var picked []float32
	for t, bank := 0, fitted; t < len(signal); t++ {
		before := bank.state
		if bank.step(signal[t]); t >= from && t%stride == 0 {
			picked = append(picked, signal[t])
			for i := range lows {
				lows[i] = append(lows[i], float32(before[i]+bank.state[i])/2)
			}
		}
	}
	equalised := make([]float32, len(picked))
	highest := mostPeakRise * usualPeak(picked)
	pileUps := func(e equaliser) (above, below pileUp) {
		copy(equalised, picked)
		for i, gain := range e.gains {
			kernel.AddScaled(equalised, lows[i], float32(gain))
		}
		if usualPeak(equalised) > highest {
			return above, below
		}
		return findPileUp(equalised, 1), findPileUp(equalised, -1)
	}
	var best float64
	try := func(e equaliser) bool {
		above, below := pileUps(e)
		better := above.evidence+below.evidence > best
		if better {
			fitted, best = e, above.evidence+below.evidence
		}
		return better
	}
	try(fitted)
	plain, trial := best, fitted
	for cutoff := float64(lowestCutoff); cutoff <= highestCutoff; cutoff *= cutoffStep {
		// The inverses of a first-order filter, 1 + w/s, and of Butterworth's second-order one, 1 + √2·w/s + w²/s².
		poles := equaliserPoles
		squared := cutoff * cutoff / (poles[2] - poles[1])
		for _, trial.gains = range [][len(poles)]float64{
			{0: cutoff / poles[0]}, {2: cutoff / poles[2]},
			{1: squared / poles[1], 2: (math.Sqrt2*cutoff - squared) / poles[2]},
		} {
			try(trial)
		}
	}
	for range equaliserRounds {
		above, below := pileUps(fitted)
		if !try(fitted.refitted(picked, equalised, lows, above, below)) {
			break
		}
	}
	if best <= leastSharpening*plain || fitted.cutoff() < lowestCutoff/2.0 || fitted.cutoff() > 2*highestCutoff {
		return equaliser{}
	}
	equalised, trial = slices.Clone(signal), fitted
	trial.apply(equalised)
	sharp := func(sign float32) bool {
		pile := findPileUp(equalised[from:], sign)
		return pile.contrast >= leastEqualisedContrast && pile.clipped(equalised[from:], sign)
	}
	if !sharp(1) && !sharp(-1) {
		return equaliser{}
	}
	return fitted
}

// refitted returns the equaliser that brings the samples of two pile-ups nearest to two values.
func (e equaliser) refitted(signal, equalised []float32, lows [len(equaliserPoles)][]float32, above, below pileUp) equaliser {
	const poles = len(equaliserPoles)
	var rows, targets []float64
	for t := range signal {
		for side, p := range []pileUp{above, below} {
			if sign := signOf(side); abs(sign*equalised[t]-p.level) < 2*p.width {
				for _, low := range lows {
					rows = append(rows, float64(low[t]))
				}
				rows, targets = append(rows, float64(signal[t]), 1), append(targets, float64(sign*p.level))
			}
		}
	}
	var weights mat.VecDense
	if above.level == 0 || below.level == 0 || len(targets) < 10*poles ||
		weights.SolveVec(mat.NewDense(len(targets), poles+2, rows), mat.NewVecDense(len(targets), targets)) != nil {
		return e
	}
	for i := range e.gains {
		e.gains[i] = weights.AtVec(i) / weights.AtVec(poles)
	}
	return e
}

// highPass applies a first-order high-pass in place.
func highPass(signal []float32, cutoff float64, sampleRate int) {
	rate, low := 1-math.Exp(-2*math.Pi*cutoff/float64(sampleRate)), 0.0
	for t, x := range signal {
		change := rate * (float64(x) - low)
		signal[t], low = x-float32(low+change/2), low+change
	}
}
