package declip

import (
	"math"
	"slices"
)

const (
	// farthestEdge is how many samples beside a flat top are searched for its slope.
	farthestEdge = 64
	// enoughBits is the evidence for clipping that chance will not supply.
	enoughBits = 20
	// mostDistinct bounds the tops that are remembered.
	mostDistinct = 32
)

// edge is how a signal falls away from one end of a flat top.
type edge struct {
	reach int     // samples to where it is clearly under the top; 0 if it shows no slope
	depth float32 // there
	first float32 // the depth of the nearest sample
	// straight is false where the slope steepens away from the top, as in saturation.
	straight bool
}

// edgeAt looks from the flat top's last sample i in a direction.
func (t *top) edgeAt(signal []float32, i, direction int) edge {
	depth := func(distance int) float32 { return t.peak - signal[i+direction*distance] }
	for reach := 2; reach <= farthestEdge; reach++ {
		if near := depth(reach); near > 8*t.tolerance() {
			far, farther := depth(2*reach), depth(3*reach)
			if abs(far-near) <= 2*t.tolerance() || abs(farther-far) <= 2*t.tolerance() {
				break // a jump to another flat stretch
			}
			// A line that leaves the top within a sample of its end, with some slack.
			steepest := 1.1 * near / float32(reach-1)
			return edge{reach, near, depth(1), far-near <= steepest*float32(reach) && (reach < 4 || depth(reach/2) >= near/3)}
		}
	}
	return edge{}
}

func (t *top) findCorners(signal []float32, from, to int) {
	if !t.measured {
		t.measurePile()
	}
	if !t.piled {
		return
	}
	for i := from; i < to; i++ {
		if t.peak-signal[i] <= t.width {
			if t.run++; t.run == 1 {
				t.entry = t.edgeAt(signal, i, -1)
			}
			if signal[i] > t.peak {
				t.entry = edge{} // a top with a stray sample is no evidence
			}
			continue
		}
		if t.run > 0 && t.entry.reach > 0 {
			if exit := t.edgeAt(signal, i-1, 1); exit.reach > 0 {
				t.weigh(t.entry, exit)
			}
		}
		t.run = 0
	}
}

// weigh judges the flat top that has just ended.
func (t *top) weigh(entry, exit edge) {
	// A short top may straddle a smooth peak evenly, or be one chance that a loop repeats.
	distinct := len(t.distinct) < mostDistinct && abs(entry.first-exit.first) > 4*t.tolerance() &&
		!slices.ContainsFunc(t.distinct, func(e edge) bool { return abs(e.depth-entry.depth) <= 2*t.tolerance() })
	if distinct {
		t.distinct = append(t.distinct, entry)
	}
	corner := func(e edge) bool {
		// The steepest parabola that stays within the tolerance along the top.
		spread := 1 + 2*float32(e.reach)/float32(t.run-1)
		return e.straight && e.depth > 3*t.tolerance()*spread*spread
	}
	if (t.run > 2 || t.run == 2 && distinct) && corner(entry) && corner(exit) {
		t.corners++
		// Each further sample as close to the first as this is a coincidence of so many bits.
		t.bits += float64(t.run-1) * math.Log2(float64(min(entry.depth, exit.depth)/t.tolerance()/2))
	} else if t.run > 2 {
		t.curves++
	}
}

// clipped gives the verdict. Shallow clipping has its share of flat tops that
// could be curves, but not only those.
func (t *top) clipped() bool {
	var coincidence float64 // in bits, of so many unlike peaks having one height
	for count := 2; count <= len(t.distinct); count++ {
		coincidence += math.Log2(float64(count) / t.byChance)
	}
	return max(t.bits, coincidence) >= enoughBits && 10*t.corners >= t.curves
}
