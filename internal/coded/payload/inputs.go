package payload

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "The network's inputs".

// The pairs that sum up a site's neighbours. Each gives two inputs: its size and its spread.
const (
	binBelow       = iota // in this frame
	secondBinBelow        // in this frame
	lastSameBin           // in the last frame
	lastNextBins          // in the last frame, on both sides
	furtherBelow          // in this frame, 3 to 10 bins down
	lastFlanks            // in the last frame, 2 to 6 bins away
	olderBins             // in the few frames before the last
	besideBins            // in the channel before
	besideFlanks          // in the channel before, 2 to 6 bins away
	louderAxes            // in this bin
	oldestBin             // in the many frames before the last
	allBelow              // in this frame, as a running mean
	contextPairs

	// nearPairs is how many of them set the size to expect.
	nearPairs = lastFlanks + 1
)

// The inputs that follow those of the pairs.
const (
	inputSpread    = 2*contextPairs + iota // what the model promises
	inputExpected                          // that, corrected by the near pairs
	inputShare                             // the owner's share of the mixture
	inputFrequency                         // in octaves
	inputLevel                             // the frame's
	inputJump                              // the level's change since the last frame
	inputFirstAxis                         // 1 or 0
	inputShift                             // the low bits that are set aside

	// Inputs is how many the network has.
	Inputs
)

// window is a row's pairs around a site. They are reached by their distance in bins.
type window [2*pad + 1]contextPair

func (s *Site) around(row []contextPair) *window { return (*window)(row[s.at-pad:]) }

func (w *window) at(distance int) contextPair { return w[pad+distance] }

func (w *window) fiveFrom(distance int) *[5]contextPair { return (*[5]contextPair)(w[pad+distance:]) }

func sumOfFive(p *[5]contextPair) contextPair {
	return contextPair{p[0].size + p[1].size + p[2].size + p[3].size + p[4].size, p[0].spread + p[1].spread + p[2].spread + p[3].spread + p[4].spread}
}

// Expected returns the model's spread at a site, corrected by how the nearest neighbours turned out.
func (s *Site) Expected() float32 { return s.expect(new([nearPairs]contextPair)) }

// expect is Expected, and also sets the near pairs.
func (s *Site) expect(pairs *[nearPairs]contextPair) float32 {
	now, last := s.around(s.own.now), s.around(s.own.last)
	below, second, same := now.at(-1), now.at(-2), last.at(0)
	next := last.at(-1).plus(last.at(1)).times(0.5)
	further := sumOfFive(now.fiveFrom(-10)).plus(now.at(-5)).plus(now.at(-4)).plus(now.at(-3)).times(0.125)
	flanks := sumOfFive(last.fiveFrom(-6)).plus(sumOfFive(last.fiveFrom(2))).times(0.125)
	pairs[binBelow], pairs[secondBinBelow], pairs[furtherBelow] = below, second, further
	pairs[lastSameBin], pairs[lastNextBins], pairs[lastFlanks] = same, next, flanks
	near := below.plus(second).plus(same).plus(next).plus(further).plus(flanks)
	return s.spread * ((near.size + float32(0.75*s.spread)) / (near.spread + s.spread))
}

// describe sets the network's inputs for a site. It also returns how many low bits of
// a magnitude are set aside there, which keeps the rest near 1 however fine the step.
func (n *neighbours) describe(in *[Inputs]float32, s *Site) (expected float32, shift int) {
	var pairs [Inputs / 2]contextPair // with some to spare, as whole vectors are quicker
	expected = s.expect((*[nearPairs]contextPair)(pairs[:]))
	older, beside := s.around(s.own.older), s.around(s.beside.now)
	pairs[olderBins] = older.at(-1).plus(older.at(1)).times(0.25).plus(older.at(0).times(0.5))
	pairs[besideBins] = beside.at(-1).plus(beside.at(1)).times(0.25).plus(beside.at(0).times(0.5))
	pairs[besideFlanks] = sumOfFive(beside.fiveFrom(-6)).plus(sumOfFive(beside.fiveFrom(2))).times(0.125)
	pairs[louderAxes], pairs[oldestBin], pairs[allBelow] = s.louder, s.own.oldest[s.at], s.own.below
	scale := float32(1)
	if !(expected < 4) { // seldom, so the processor goes on without waiting for the division
		shift = num.Clamp(int(math.Float32bits(expected)>>23)-128, 0, maxShift)
		scale = math.Float32frombits(uint32(127-shift) << 23)
		for i := range contextPairs {
			pairs[i] = pairs[i].times(scale)
		}
	}
	kernel.RoughLog(in[:], numbers(pairs[:]), 0.125)
	in[inputSpread] = num.RoughLog(s.spread * scale)
	in[inputExpected] = num.RoughLog(float32(expected*scale) + 1.0/32)
	in[inputShare] = num.RoughLog(s.gain + 1.0/64)
	in[inputFrequency] = num.RoughLog(float32((s.at-pad+1)<<(TopLevel-n.level))) - 8
	in[inputLevel] = float32(n.level - UsualLevel)
	in[inputJump] = float32(n.jump)
	in[inputFirstAxis] = float32(num.Count(s.lead != nil))
	in[inputShift] = float32(min(shift, 3))
	return expected, shift
}
