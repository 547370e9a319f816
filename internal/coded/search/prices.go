package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

// price returns, for each half, about the bits of the magnitudes on either side of a size, with their signs.
func (q *quantiser) price(s *payload.Site, size float32) (bits [2][2]float32) {
	if size >= 2*payload.MoreRows-1 { // among large indices the odds hardly change from one to the next
		return bits
	}
	if q.rates != nil {
		if odds := q.rates.context(s.Expected()); odds != nil {
			bits[0], bits[1] = [2]float32(odds[0].bits[int(size)/2:]), [2]float32(odds[1].bits[(int(size)+1)/2:])
		}
	} else if q.residual.Prime(s) {
		bits[0], bits[1] = q.networkPrice(0, int(size)/2), q.networkPrice(1, (int(size)+1)/2)
	}
	return bits
}

// networkPrice returns the bits of a magnitude and the next one up, at the primed site.
func (q *quantiser) networkPrice(half, value int) [2]float32 {
	var reached, more, stop float32
	for i := range value + 1 {
		reached += more
		more, stop = decisionBits(q.residual.MoreOdds(half, i))
	}
	_, nextStop := decisionBits(q.residual.MoreOdds(half, value+1))
	return [2]float32{reached + stop + float32(min(value, 1)), reached + more + nextStop + 1}
}

// decisionBits returns what true and false cost at the given odds.
func decisionBits(odds int) (yes, no float32) {
	return payload.TrueBits[odds], payload.TrueBits[len(payload.TrueBits)-1-odds]
}

// rateTable stands in for the network in that pricing, which is then several times as quick and 0.1 dB worse. It
// counts the magnitudes that were coded, by the size that their neighbours led one to expect.
type rateTable [rateContexts]rateContext

// rateContext has a histogram for each half of the lattice.
type rateContext [2]struct {
	counts, bits [payload.MoreRows + 2]float32 // the bits include the sign; the last count is of all greater magnitudes
	fresh        int                           // counts since the bits were set
}

const (
	// The contexts are quarter octaves of the expected size, up to where the network sets low bits aside.
	rateContexts, rateOctaves = 32, 2
	// The bits follow the counts after so many.
	rateRefresh = 64
)

// newRateTable starts each histogram as a few draws from a Laplacian.
func newRateTable() *rateTable {
	const draws = 50
	t := new(rateTable)
	for i := range t {
		expected := math.Exp2(rateOctaves + (float64(i-rateContexts)+0.5)/4)
		for half := range 2 {
			above := func(value int) float64 { // the chance of a greater magnitude
				return math.Exp(-(float64(payload.IndexSize(half, value)+payload.IndexSize(half, value+1))/2 + 0.25) / expected)
			}
			for value, before := 0, 1.0; value < payload.MoreRows+2; value, before = value+1, above(value) {
				t[i][half].counts[value] = float32(draws * (before - above(value)))
			}
			t[i].refresh(half)
		}
	}
	return t
}

// context returns nil where the odds are too flat to matter.
func (t *rateTable) context(expected float32) *rateContext {
	if i := int(math.Float32bits(expected)>>21) - (127+rateOctaves)<<2 + rateContexts; i < rateContexts {
		return &t[max(i, 0)]
	}
	return nil
}

// learn counts a magnitude that was coded.
func (t *rateTable) learn(m payload.Magnitude) {
	if m.Shift == 0 {
		t.context(m.Expected).add(m.Half, m.Value)
	}
}

func (c *rateContext) add(half, value int) {
	h := &c[half]
	h.counts[min(value, len(h.counts)-1)]++
	if h.fresh++; h.fresh == rateRefresh {
		c.refresh(half)
	}
}

func (c *rateContext) refresh(half int) {
	h := &c[half]
	var total float32
	for _, n := range h.counts {
		total += n
	}
	for value, n := range h.counts {
		unseen := 0.25 / float32(int(1)<<value)
		h.bits[value] = max(num.RoughLog(total/(n+unseen)), 0) + float32(min(value, 1))
	}
	h.fresh = 0
}
