package match

import (
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// comparison is a probe beside what the signal holds at its times. It leaves out
// the times that the signal does not cover.
type comparison struct {
	channels []pairs
	energy   float64 // the probe's, or 0 if times were left out
	missed   float64 // the share of the probe's energy at those times
}

type pairs struct {
	Samples
	received []float32
}

// compare reads the signal at a probe's times, with the delay undone but not the gain.
func (m *Mixture) compare(probe Probe) (comparison, error) {
	offset, taps := splitDelay(m.Delay)
	window := audio.NewBuffer(m.signal.Channels, len(taps))
	s := comparison{energy: probe.Energy}
	for channel, all := range probe.Channels {
		p := pairs{Samples: all.within(m.Covered())}
		if len(p.Times) < len(all.Times) {
			s.energy = 0
			lost := kernel.Dot(all.Values, all.Values) - kernel.Dot(p.Values, p.Values)
			s.missed += max(float64(lost), 0) / probe.Energy
		}
		for _, at := range p.Times {
			if err := m.signal.ReadAt(window, at+offset); err != nil {
				return comparison{}, err
			}
			p.received = append(p.received, kernel.Dot(window[channel], taps))
		}
		s.channels = append(s.channels, p)
	}
	return s, nil
}

func (s Samples) within(start, end int64) Samples {
	first, _ := slices.BinarySearch(s.Times, start)
	last, _ := slices.BinarySearch(s.Times, end)
	return Samples{s.Times[first:last], s.Values[first:last], s.Steps[first:last]}
}

// regression holds the sums of squares and products of coded and received samples.
type regression struct{ coded, received, cross, count float64 }

func (r *regression) add(coded, received float32) {
	x, y := float64(coded), float64(received)
	r.coded += x * x
	r.received += y * y
	r.cross += x * y
	r.count++
}

// unexplained returns one less the squared correlation, kept above zero.
func (r regression) unexplained() float64 {
	if r.coded*r.received == 0 {
		return 1
	}
	return max(1-r.cross*r.cross/(r.coded*r.received), 1e-9)
}

func (s comparison) regress() (r regression) {
	for _, p := range s.channels {
		for i, received := range p.received {
			r.add(p.Values[i], received)
		}
	}
	return r
}

// likelyGains returns the gains to try, in order: the one that the probes'
// precise energies give if the mixture has no noise, and the least-squares one,
// which is right when it has.
func likelyGains(compared []comparison) []float64 {
	var sum, weights float64
	var precise, proven []float64
	for _, s := range compared {
		r := s.regress()
		if r.received == 0 {
			continue
		}
		// By the inverse of its variance, so that a wrong segment counts for little.
		weight := r.count * (1/r.unexplained() - 1)
		sum += weight * r.cross / r.coded
		weights += weight
		if s.energy > 0 {
			gain := math.Sqrt(r.received / s.energy)
			if precise = append(precise, gain); s.noiseShare(math.Copysign(gain, r.cross)) <= exactNoise {
				proven = append(proven, gain)
			}
		}
	}
	if sum == 0 {
		return []float64{1}
	}
	fitted := sum / weights
	unity := math.Copysign(1, fitted)
	if len(precise) == 0 {
		return []float64{unity, fitted}
	}
	if 2*len(proven) >= len(precise) { // the others may be passages that were edited
		precise = proven
	}
	gain := lowMedian(precise)
	// Rounding the mixture to 16 bits moves the figure by less than this.
	if math.Abs(gain-1) < 2e-4 {
		gain = 1
	}
	return []float64{unity * gain, fitted}
}

// noiseShare returns the noise's energy over the probe's.
func (s comparison) noiseShare(gain float64) float64 {
	var noise float64
	for _, p := range s.channels {
		for i, received := range p.received {
			noise += squaredNoise(float64(received)/gain-float64(p.Values[i]), p.Steps[i])
		}
	}
	return noise / s.regress().coded
}

// squaredNoise estimates n² from n plus a quantiser's error, uniform over one
// step. Its mean over that error is exactly n², as that of difference² − step²/12
// is; but it is zero whenever n is, so it sees noise far below the step.
func squaredNoise(difference float64, step float32) float64 {
	if step == 0 {
		return difference * difference
	}
	nearest := math.Round(difference/float64(step)) * float64(step)
	return nearest * (2*difference - nearest)
}
