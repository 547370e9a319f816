package payload

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
)

// Specification: "The odds of a correction".
//
// Most levels are zero, and the rest come in patches. Each decision is a logistic
// regression on the levels nearby, which goes on learning through the segment.

// The decisions that make up a level.
const (
	isNotZero = iota
	isPositive
	isOverOne
	isGreater // for each size from 2 on
	decisions
)

const correctionRate = 1.0 / 128

// clues are the inputs of a regression, or its weights.
type clues [8]float32

// correctionOdds has the weights of each decision.
type correctionOdds [decisions]clues

var firstCorrectionOdds = correctionOdds{
	isNotZero:  {-3, 0.75, 0.25, 0.25, 0, 1.75, 0.75, 0.25},
	isPositive: {0.25, 0.5, 0.75, 0.25, 0.5, 0.25, 0.25, 1},
	isOverOne:  {-2, 1.25, 1.25, 1, 1, 0, 0, 0.75},
	isGreater:  {-2, 0, 0, 0, 0, 0, 0, 0},
}

// logit adds in pairs, so that no sum waits long for another.
func (w *clues) logit(x *clues) float32 {
	return (float32(w[0]*x[0]) + float32(w[1]*x[1])) + (float32(w[2]*x[2]) + float32(w[3]*x[3])) +
		((float32(w[4]*x[4]) + float32(w[5]*x[5])) + (float32(w[6]*x[6]) + float32(w[7]*x[7])))
}

// decide codes a flag, and learns from it.
func (w *clues) decide(c *coder, x *clues, flag bool) bool {
	flag, miss := c.decide(w.logit(x), flag)
	change := float32(miss * correctionRate)
	for i, clue := range x {
		w[i] += float32(clue * change)
	}
	return flag
}

// correctionHistory is what is remembered of one source's levels of one kind. Each row has historyPad zeros on either side.
type correctionHistory struct {
	now, last, older []float32 // the latest rows, with each level held to ±2
	activity, drift  []int32   // running sums of those levels' sizes, and of the levels
}

const historyPad = 2

func newCorrectionHistory(bands int) correctionHistory {
	rows, sums := num.Grid[float32](3, bands+2*historyPad), num.Grid[int32](2, bands+2*historyPad)
	return correctionHistory{rows[0], rows[1], rows[2], sums[0], sums[1]}
}

// CorrectionSite is a level about to be coded.
type CorrectionSite struct {
	Source, Kind, Frame, Band int

	odds       *correctionOdds
	own, other *correctionHistory // other is the source's other kind
	sizes      clues
}

// codeRow writes or reads the levels of all bands.
func (s *CorrectionSite) codeRow(c *coder, row []int8, choose func(*CorrectionSite) int) {
	h := s.own
	h.now, h.last, h.older = h.older, h.now, h.last
	var below int32 // a running sum of the sizes in this row
	for s.Band = range row {
		at := s.Band + historyPad
		now, last, activity := (*[2]float32)(h.now[at-2:]), (*[3]float32)(h.last[at-1:]), (*[3]int32)(h.activity[at-1:])
		s.sizes = clues{
			1, num.Magnitude(last[1]), num.Magnitude(now[1]),
			float32((num.Magnitude(last[0]) + num.Magnitude(last[2])) * 0.5), float32((num.Magnitude(h.older[at]) + num.Magnitude(now[0])) * 0.5),
			float32((num.RoughLog(float32(activity[0]+2*activity[1]+activity[2]+32)) - 10) * 0.5),
			float32((num.RoughLog(float32(below+16)) - 6) * 0.5), num.Magnitude(s.other.now[at]),
		}
		level := int(row[s.Band])
		if choose != nil {
			level = choose(s)
		}
		level = s.code(c, level)
		held := int32(num.Clamp(level, -2, 2))
		size := max(held, -held)
		row[s.Band], h.now[at] = int8(level), float32(held)
		h.activity[at] += 64*size - (h.activity[at]+15)>>4
		h.drift[at] += 64*held - h.drift[at]>>4
		below += 64*size - (below+3)>>2
	}
}

// signs returns the clues to a level's sign.
func (s *CorrectionSite) signs() clues {
	h, at := s.own, s.Band+historyPad
	return clues{1, h.last[at], h.now[at-1], h.last[at-1], h.last[at+1], h.older[at], h.now[at-2], float32(float32(h.drift[at]) * (1.0 / 256))}
}

func (s *CorrectionSite) code(c *coder, level int) int {
	if !s.odds[isNotZero].decide(c, &s.sizes, level != 0) {
		return 0
	}
	signs := s.signs()
	positive, size := s.odds[isPositive].decide(c, &signs, level > 0), 1
	for size < MostCorrection && s.odds[min(isOverOne+size-1, isGreater)].decide(c, &s.sizes, num.Abs(level) > size) {
		size++
	}
	if positive {
		return size
	}
	return -size
}

// CorrectionPrices are the bits of each answer to each decision at a site.
type CorrectionPrices [decisions][2]float32

// Prices tells an encoder what the levels would cost.
func (s *CorrectionSite) Prices() (prices CorrectionPrices) {
	signs := s.signs()
	for decision, x := range [decisions]*clues{&s.sizes, &signs, &s.sizes, &s.sizes} {
		i := OddsIndex(s.odds[decision].logit(x))
		prices[decision] = [2]float32{TrueBits[len(TrueBits)-1-i], TrueBits[i]}
	}
	return prices
}

// Bits returns those of a level.
func (p *CorrectionPrices) Bits(level int) float32 {
	size := num.Abs(level)
	if size == 0 {
		return p[isNotZero][0]
	}
	bits := p[isNotZero][1] + p[isPositive][num.Count(level > 0)] + p[isOverOne][num.Count(size > 1)]
	if size > 1 {
		bits += float32(float32(size-2)*p[isGreater][1]) + p[isGreater][0]
	}
	return bits
}

// TrueBits is what true costs at each place of [TrueShares]. It decides no symbol's odds.
var TrueBits = func() (bits [len(TrueShares)]float32) {
	for i, share := range TrueShares {
		bits[i] = float32(-math.Log2(float64(share) / entropy.DecisionScale))
	}
	return bits
}()
