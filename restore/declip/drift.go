package declip

import "slices"

// A fader or a fade after the clipping makes the level drift. It is read off
// the cells of the recording that have a flat top.

const (
	levelCellSeconds = 0.008
	// flatWidening is how much wider a flat top may be at three times the depth.
	// The flattest smooth peak, a quartic, is 1.32 times wider.
	flatWidening = 1.25
	// sameLevel is the share by which two flat tops of one level may differ.
	sameLevel = 0.04
	// A level drifts if so many flat tops, and such a share of them, are elsewhere.
	leastStrayTops, leastStrayShare = 12, 0.03
)

// flatDepths are the shares of its height within which a top is tested for flatness.
var flatDepths = [...]float32{1.0 / 1024, 1.0 / 256, 1.0 / 64, 1.0 / 32, 1.0 / 16}

func cellLength(sampleRate int) int { return max(int(levelCellSeconds*float64(sampleRate)), 32) }

// cellTop is the top of one cell, on one side.
type cellTop struct {
	peak float32
	flat float32 // the level of its flat top; 0 if it has none
}

func measureTop(cell []float32, sign float32) (top cellTop) {
	var step float32 // the least difference between neighbours, which a quantiser bounds
	for t, x := range cell {
		top.peak = max(top.peak, sign*x)
		if change := abs(x - cell[max(t-1, 0)]); change > 0 && (step == 0 || change < step) {
			step = change
		}
	}
	var within, near [len(flatDepths)]int
	var sums [len(flatDepths)]float32
	for _, x := range cell {
		depth := top.peak - sign*x
		for i := len(flatDepths) - 1; i >= 0 && depth < 3*flatDepths[i]*top.peak; i-- {
			if near[i]++; depth < flatDepths[i]*top.peak {
				within[i], sums[i] = within[i]+1, sums[i]+sign*x
			}
		}
	}
	for i, count := range within {
		// Coarser tests are passed by chance more often, so they need more samples.
		if count >= 4+2*i && float64(near[i]) <= flatWidening*float64(count) && near[i] < len(cell) && step < top.peak/64 {
			top.flat = sums[i] / float32(count)
			break
		}
	}
	return top
}

// anchors returns the cells whose flat tops are borne out by those beside them,
// and that nothing close by overshoots.
func anchors(tops []cellTop) (kept []int) {
	const witnesses, overshootReach = 3, 4 // flat tops, and cells, on each side
	var flat []int
	for i, top := range tops {
		louder := func(other cellTop) bool { return other.peak > top.peak*(1+sameLevel) }
		// During a fade, one side is louder.
		if top.flat > 0 && !(slices.ContainsFunc(tops[max(i-overshootReach, 0):i], louder) && slices.ContainsFunc(tops[i:min(i+overshootReach+1, len(tops))], louder)) {
			flat = append(flat, i)
		}
	}
	for n, i := range flat {
		agreeing := 0
		for _, other := range flat[max(n-witnesses, 0):min(n+witnesses+1, len(flat))] {
			if abs(tops[other].flat-tops[i].flat) <= sameLevel*tops[i].flat {
				agreeing++
			}
		}
		if agreeing > witnesses {
			kept = append(kept, i)
		}
	}
	return kept
}

// followLevel returns the level in each cell, or nil if the steady level accounts for the flat tops.
func followLevel(tops []cellTop, steady pileUp) []float32 {
	anchored, stray := anchors(tops), 0
	for _, i := range anchored {
		if abs(tops[i].flat-steady.level) > max(2*steady.width, steady.level/64) {
			stray++
		}
	}
	if stray < leastStrayTops || float64(stray) < leastStrayShare*float64(len(anchored)) {
		return nil
	}
	levels, next := make([]float32, len(tops)), 0
	for i, top := range tops {
		if next < len(anchored) && anchored[next] < i {
			next++
		}
		before, after := tops[anchored[max(next-1, 0)]].flat, tops[anchored[min(next, len(anchored)-1)]].flat
		if next < len(anchored) && anchored[next] == i {
			before = after
		}
		// When the level moved between two anchors is unknown. Taking an intact
		// peak for clipped costs little, and the reverse much.
		levels[i] = min(max(top.peak, min(before, after)), max(before, after))
	}
	return levels
}
