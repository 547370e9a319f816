package classic

import "math"

// lagrangian is the squared error, in steps, that the encoder accepts to save a bit. It gave the best SDR on the corpus.
const lagrangian = 0.26

// quantise appends a magnitude for each coordinate, with the coordinate's sign. price scales the lagrangian.
func (r *residualCoder) quantise(values []int32, p *posterior, channel int, coordinates []float32, price float32) []int32 {
	scale := float32(1 / r.step)
	if r.gaussian {
		for _, x := range coordinates {
			values = append(values, int32(math.Round(float64(min(max(x*scale, -maxMagnitude), maxMagnitude)))))
		}
		return values
	}
	r.viterbi.start(r.state)
	next := coordinates
	price *= lagrangian
	// A path's odds depend on the path itself. Those of the best one so far serve for all.
	r.neighbours.walk(p, channel, float32(r.step), func(s *site) int32 {
		size := lesser(magnitude(next[0])*scale, maxMagnitude)
		next = next[1:]
		var odds *rateContext
		if size < 2*moreRows-1 { // among large indices the odds hardly change from one to the next
			var near [nearGroups]contextPair
			odds = r.rates.context(s.expect(&near))
		}
		var candidates [4]int32
		var costs [4]float32
		for half := range 2 {
			below := (int(size) + half) / 2
			miss, nextMiss := size-float32(indexSize(half, below)), size-float32(indexSize(half, below+1))
			this, other := 2*half+below&1, 2*half+(below+1)&1
			candidates[this], candidates[other] = int32(below), int32(below+1)
			costs[this], costs[other] = miss*miss, nextMiss*nextMiss
			if odds != nil {
				costs[this] += price * odds[half].bits[below]
				costs[other] += price * odds[half].bits[below+1]
			}
		}
		return int32(r.viterbi.extend(&candidates, &costs))
	})
	values = r.viterbi.path(values)
	for i, x := range coordinates {
		if x < 0 {
			values[len(values)-len(coordinates)+i] *= -1
		}
	}
	return values
}

// rateTable stands in for the network where the quantiser needs the bits of a magnitude. It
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
