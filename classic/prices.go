package classic

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// price returns, for each half, about the bits of the magnitudes on either side of a size, with their signs.
func (r *residualCoder) price(s *site, size float32) (bits [2][2]float32) {
	if size >= 2*moreRows-1 { // among large indices the odds hardly change from one to the next
		return bits
	}
	if r.rates != nil {
		var near [nearGroups]contextPair
		if odds := r.rates.context(s.expect(&near)); odds != nil {
			bits[0], bits[1] = [2]float32(odds[0].bits[int(size)/2:]), [2]float32(odds[1].bits[(int(size)+1)/2:])
		}
	} else if _, shift := r.neighbours.describe(&r.network.in, s); shift == 0 {
		r.network.forward()
		bits[0], bits[1] = r.network.price(0, int(size)/2), r.network.price(1, (int(size)+1)/2)
	}
	return bits
}

// price returns the bits of a magnitude and the next one up, at a site without low bits.
func (n *network) price(half, value int) [2]float32 {
	rows := firstRow(half, 0)
	var reached, more, stop float32
	for i := range value + 1 {
		reached += more
		more, stop = n.decisionBits(rows + moreRow(i))
	}
	_, nextStop := n.decisionBits(rows + moreRow(value+1))
	return [2]float32{reached + stop + float32(min(value, 1)), reached + more + nextStop + 1}
}

// decisionBits returns what true and false would cost in a row. It need not round as the decoder does.
func (n *network) decisionBits(row int) (yes, no float32) {
	out := &n.outputs[row]
	i := oddsIndex(kernel.Dot(n.active[:n.hidden], out.weights[:]) + out.bias)
	return trueBits[i], trueBits[2*oddsLimit-i]
}

var trueBits = func() (bits [len(trueShares)]float32) {
	for i, share := range trueShares {
		bits[i] = float32(-math.Log2(float64(share) / entropy.DecisionScale))
	}
	return bits
}()

// rateTable stands in for the network in that pricing, which is then several times as quick and 0.1 dB worse. It
// counts the magnitudes that were coded, by the size that their neighbours led one to expect.
type rateTable [rateContexts]rateContext

// rateContext has a histogram for each half of the lattice.
type rateContext [2]struct {
	counts, bits [moreRows + 2]float32 // the bits include the sign; the last count is of all greater magnitudes
	fresh        int                   // counts since the bits were set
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
				return math.Exp(-(float64(indexSize(half, value)+indexSize(half, value+1))/2 + 0.25) / expected)
			}
			for value, before := 0, 1.0; value < moreRows+2; value, before = value+1, above(value) {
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
		h.bits[value] = max(roughLog(total/(n+unseen)), 0) + float32(min(value, 1))
	}
	h.fresh = 0
}
