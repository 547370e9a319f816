package quality

import "math"

// setting is what decides one stem's score.
type setting struct {
	own, others float64 // the power of its noise of coding, and the mean of the other stems'
	mixRate     float64 // of the lossy song, over the rate that the search began with
}

// trial is what a stem scored at a setting.
type trial struct {
	setting
	score float64
}

// curve is how a stem's score follows from its setting. Three distortions add up: those of the stem's own coding,
// of the other stems', and of the lossy song. The score falls with the logarithm of their sum. So the last two
// make a ceiling, which the stem nears ever more slowly as its own noise is lowered.
type curve struct {
	slope             float64 // points for each dB of distortion
	own, others, song float64 // the distortions at a setting of all ones
}

// These describe the stems of ten songs. Each stem's own trials soon outweigh them.
const (
	usualSlope, slopeSpread = 3.0, 0.7
	// The ceilings of a lossy song at its usual rate, and of a lossless one, which only the far end of the scale has.
	lossyCeiling, losslessCeiling, ceilingSpread = 96.0, 115.0, 10.0
	// The leak is the distortion from the other stems over a stem's own, at equal noises. Its spread is in octaves.
	usualLeak, leakSpread = 1.0 / 32, 2.0
	// scoreSpread is how far a score strays from a smooth curve.
	scoreSpread = 1.0
)

func (c curve) distortion(score float64) float64 { return math.Pow(10, -score/(10*c.slope)) }

// foreign returns the distortion that is not the stem's own. Half as many bits again about halve the song's.
func (c curve) foreign(s setting) float64 { return c.others*s.others + c.song/(s.mixRate*s.mixRate) }

func (c curve) score(s setting) float64 {
	return min(-10*c.slope*math.Log10(c.own*s.own+c.foreign(s)), 100)
}

// leastOwnShare is where lowering a stem's noise stops paying: the stem is then within 2 points of its ceiling.
const leastOwnShare = 0.15

// noiseFor returns the stem's noise, in dB, that gives a score with the rest of the setting, and whether
// that score is in reach. If not, it is the least noise that pays.
func (c curve) noiseFor(score float64, s setting) (noise float64, inReach bool) {
	room, least := c.distortion(score)-c.foreign(s), leastOwnShare*c.foreign(s)
	return 10 * math.Log10(max(room, least)/c.own), room >= least
}

func squared(miss, spread float64) float64 { return miss * miss / (spread * spread) }

// fitCurve returns the likeliest curve among those that pass near the last trial.
func fitCurve(trials []trial, aim, usualCeiling float64) (best curve) {
	least, last := math.Inf(1), trials[len(trials)-1]
	for slope := 1.5; slope <= 5; slope += 0.5 {
		for stray := -2 * scoreSpread; stray <= 2*scoreSpread; stray += scoreSpread / 2 {
			c := curve{slope: slope}
			seen := c.distortion(last.score + stray)
			for ceiling := 130.0; ceiling >= 10; ceiling-- {
				c.song = c.distortion(ceiling)
				// At a very low rate the ceiling may lie anywhere, so this has the long tails of Student's distribution.
				surprise := squared(slope-usualSlope, slopeSpread) + 4*math.Log1p(squared(ceiling-usualCeiling, ceilingSpread)/4)
				coding := seen - c.song/(last.mixRate*last.mixRate)
				for octaves := -4; octaves <= 6 && coding > 0; octaves++ {
					leak := math.Ldexp(usualLeak, octaves)
					c.own = coding / (last.own + leak*last.others)
					c.others = leak * c.own
					misfit := surprise + squared(float64(octaves), leakSpread)
					if misfit < least {
						misfit += c.misfit(trials, aim)
					}
					if misfit < least {
						best, least = c, misfit
					}
				}
			}
		}
	}
	return best
}

// misfit counts a trial the more, the nearer it came to the aim.
func (c curve) misfit(trials []trial, aim float64) (sum float64) {
	for i, t := range trials {
		spread := scoreSpread
		if i < len(trials)-1 {
			spread += 0.1 * math.Abs(t.score-aim)
		}
		if t.mixRate != trials[len(trials)-1].mixRate { // what the rate does is only a rule of thumb
			spread *= 2
		}
		sum += squared(c.score(t.setting)-t.score, spread)
	}
	return sum
}
