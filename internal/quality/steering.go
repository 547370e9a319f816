package quality

import (
	"math"
	"slices"
)

// Steering looks for the coarsest settings at which every stem has a solo score. The caller packs
// the song with Noise and MixRate, tells [Steering.Observe] the scores, and so on.
type Steering struct {
	// Noise is each stem's noise of coding, in dB: see search.Settings.
	Noise []float64
	// MixRate is the kbps of the lossy song, or 0 for a song that adds no noise.
	MixRate float64

	target, margin float64
	channels       int
	firstRate      float64
	spareRates     []float64
	trials         [][]trial // by stem
	isNewSong      bool
	capped         []bool // by stem: the last trials show a ceiling under the target
}

const (
	// An estimate lies up to about safety points over the score of csiss eval. Scores stray, so the aim is
	// higher still, and it rises with each try that misses by a little. A point is about 3 % of a stem's bits.
	safety, firstMargin, marginAMiss = 0.3, 1.4, 0.25
	// Another try is not worth its time if the stems' noises would rise by less than this, in dB, on average.
	leastGain = 0.6
	// The noise stays within these dB, and moves by at most longestStep at once.
	finestNoise, coarsestNoise, longestStep = -14, 24, 8
	// leastSlope is the fewest points that a stem is expected to lose with a dB more noise.
	leastSlope = 2
)

// NewSteering starts at settings that suit a usual song. mixRates are those that the
// song may have, rising from the first. There are none if it adds no noise.
func NewSteering(target float64, stems, channels int, mixRates []float64) *Steering {
	const usualScore = 82 // at a noise of 0 dB
	s := &Steering{
		target: target, channels: channels, margin: firstMargin, trials: make([][]trial, stems), capped: make([]bool, stems),
		Noise: slices.Repeat([]float64{min((usualScore-target)/usualSlope, coarsestNoise)}, stems),
	}
	if len(mixRates) > 0 {
		s.MixRate, s.firstRate, s.spareRates = mixRates[0], mixRates[0], slices.Clone(mixRates[1:])
	}
	return s
}

func (s *Steering) aim() float64 { return min(s.target+s.margin, 100) }

// Shortfall returns the points by which a stem misses the target. One that is too quiet to score misses none.
func (s *Steering) Shortfall(score float64) float64 {
	if math.IsNaN(score) {
		return 0
	}
	return max(min(s.target+safety, 100)-score, 0)
}

// IsCapped reports whether a stem has met a ceiling under the target.
func (s *Steering) IsCapped(stem int) bool { return s.capped[stem] }

// ChangeSong says that the next scores will be of other passages. What was learnt is then kept up to an offset.
func (s *Steering) ChangeSong() { s.isNewSong = true }

func (s *Steering) relative(mixRate float64) float64 {
	if mixRate == 0 {
		return 1
	}
	return mixRate / s.firstRate
}

func (s *Steering) curve(stem int) curve {
	if s.MixRate == 0 {
		return fitCurve(s.trials[stem], s.aim(), losslessCeiling)
	}
	return fitCurve(s.trials[stem], s.aim(), lossyCeiling)
}

// Observe takes the scores of the present settings, and moves those on. It reports true if another try would gain little.
func (s *Steering) Observe(scores []Scores) (settled bool) {
	var (
		heard  []int // the stems that have a score
		noises []float64
		worst  float64 // shortfall
	)
	for stem, score := range scores {
		if !math.IsNaN(score.Solo) {
			heard, noises, worst = append(heard, stem), append(noises, s.Noise[stem]), max(worst, s.Shortfall(score.Solo))
		}
	}
	if len(heard) == 0 {
		return true
	}
	if worst > 0 && worst < 2*scoreSpread {
		s.margin += marginAMiss
	}
	needs := make([]need, len(heard))
	for i, stem := range heard {
		s.record(stem, trial{settingOf(noises, i, s.relative(s.MixRate)), scores[stem].Solo})
		needs[i] = s.need(stem)
	}
	s.isNewSong = false
	raised := worst > 0 && s.raiseMixRate(needs)
	next := allocate(needs, s.relative(s.MixRate), s.channels)
	snap(next.noises)

	s.Noise, settled = slices.Repeat([]float64{slices.Max(next.noises)}, len(scores)), !raised
	var gain, mostMove float64
	for i, stem := range heard {
		move := next.noises[i] - noises[i]
		gain, mostMove = gain+max(move, 0)/float64(len(heard)), max(mostMove, math.Abs(move))
		// One trial cannot show a ceiling.
		s.Noise[stem], s.capped[stem] = next.noises[i], !next.inReach[i] && len(s.trials[stem]) > 1
		settled = settled && (needs[i].isMet || s.capped[stem])
	}
	return settled && gain < leastGain && (worst == 0 || mostMove < 2)
}

func (s *Steering) record(stem int, now trial) {
	if s.isNewSong && len(s.trials[stem]) > 0 {
		offset := now.score - s.curve(stem).score(now.setting)
		for i := range s.trials[stem] {
			s.trials[stem][i].score = min(s.trials[stem][i].score+offset, 100)
		}
	}
	s.trials[stem] = append(s.trials[stem], now)
}

// need follows from a stem's last trial.
func (s *Steering) need(stem int) need {
	noise, last := s.Noise[stem], s.trials[stem][len(s.trials[stem])-1]
	n := need{
		curve: s.curve(stem), aim: s.aim(), isMet: s.Shortfall(last.score) == 0,
		finest: max(noise-longestStep, finestNoise), coarsest: noise + longestStep, last: noise,
	}
	if n.isMet {
		// Such a stem need not get better. Whatever its curve says, it is unlikely to have a
		// ceiling just over its score. At the top of the scale, its surplus is unknown.
		if n.aim = min(n.aim, n.score(last.setting)); last.score < 100 {
			n.coarsest = min(n.coarsest, noise+max(last.score-s.aim(), 0)/leastSlope)
		}
	}
	return n
}

// raiseMixRate moves up to the rate that gives the smallest file, and reports whether it has moved.
func (s *Steering) raiseMixRate(needs []need) (raised bool) {
	size := func(mixRate float64) float64 {
		return mixRate + allocate(needs, s.relative(mixRate), s.channels).kbps
	}
	least := size(s.MixRate)
	for _, rate := range s.spareRates {
		if kbps := size(rate); kbps < least {
			least, s.MixRate, raised = kbps, rate, true
		}
	}
	s.spareRates = slices.DeleteFunc(s.spareRates, func(rate float64) bool { return rate <= s.MixRate })
	return raised
}
