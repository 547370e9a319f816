package quality

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/search"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// need is what one stem asks of the next try.
type need struct {
	curve
	aim              float64
	finest, coarsest float64 // the noises that it may move to, in dB
	isMet            bool    // its last score was good enough
	last             float64 // the noise that gave it
}

// allocation is the settings of a try, with what the curves expect of them.
type allocation struct {
	noises  []float64
	inReach []bool
	kbps    float64 // with a fine for each stem that is out of reach
}

const (
	// A stem takes about kbpsAtZero for each channel at a noise of 0 dB, and twice that at dBToDouble less.
	// That is above the mean, since it is the noisy stems that meet a ceiling.
	kbpsAtZero, dBToDouble = 12, 6
	outOfReachKbps         = 1000
	// widestSpread bounds how much coarser than the finest stem another may be, in dB.
	widestSpread = 18
)

// allocate returns the smallest settings that give each stem its aim, at one mix rate. A coarse stem's error leaks
// into the others, so it may pay to hold all of them under some noise, though one alone could bear more.
func allocate(needs []need, mixRate float64, channels int) allocation {
	best := allocation{kbps: math.Inf(1)}
	for limit := float64(coarsestNoise); limit >= finestNoise; limit-- {
		a := allocation{noises: slices.Repeat([]float64{limit}, len(needs)), inReach: make([]bool, len(needs))}
		for i, n := range needs {
			a.noises[i] = min(n.coarsest, limit)
		}
		for range 4 { // each stem's noise depends on the others'
			for i, n := range needs {
				noise, inReach := n.noiseFor(n.aim, settingOf(a.noises, i, mixRate))
				if n.isMet && !inReach { // it is close to its ceiling, but that is high enough
					noise = min(noise, n.last)
				}
				a.noises[i], a.inReach[i] = min(max(noise, n.finest), n.coarsest, limit), inReach && noise >= finestNoise
			}
			kernel.Clamp(a.noises, a.noises, finestNoise, slices.Min(a.noises)+widestSpread)
		}
		for i, noise := range a.noises {
			if n := needs[i]; n.isMet {
				a.inReach[i] = n.score(settingOf(a.noises, i, mixRate)) >= n.aim-scoreSpread/2
			}
			if a.kbps += kbpsAtZero * float64(channels) * math.Exp2(-noise/dBToDouble); !a.inReach[i] {
				a.kbps += outOfReachKbps
			}
		}
		if a.kbps < best.kbps {
			best = a
		}
	}
	return best
}

// settingOf returns that of one stem, given the noises of all that are heard.
func settingOf(noises []float64, stem int, mixRate float64) setting {
	s := setting{mixRate: mixRate}
	for i, noise := range noises {
		if power := math.Pow(10, noise/10); i == stem {
			s.own = power
		} else {
			s.others += power / float64(len(noises)-1)
		}
	}
	return s
}

// snap moves noises to the nearest that a stream can have: whole steps from the middle of their range.
func snap(noises []float64) {
	const phases = 8
	wanted, step, least := slices.Clone(noises), search.NoiseStep(), math.Inf(1)
	for phase := range phases {
		origin, steps := step*float64(phase)/phases, make([]float64, len(wanted))
		for i, noise := range wanted {
			steps[i] = math.Round((noise - origin) / step)
		}
		top := slices.Max(steps)
		top -= math.Mod(top-slices.Min(steps), 2) // so that the middle is a whole step too
		var misfit float64
		for i := range steps {
			steps[i] = origin + step*min(steps[i], top)
			misfit += (steps[i] - wanted[i]) * (steps[i] - wanted[i])
		}
		if misfit < least {
			least = misfit
			copy(noises, steps)
		}
	}
}
