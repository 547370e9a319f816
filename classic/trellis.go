package classic

import "math"

// branch is a way into a state.
type branch struct {
	from   uint8
	subset uint8 // twice the half, plus the parity
}

var branches = func() (into [states][2]branch) {
	var found [states]int
	for state := range states {
		for parity := range 2 {
			next := nextState(state, parity)
			into[next][found[next]] = branch{uint8(state), uint8(2*(state&1) + parity)}
			found[next]++
		}
	}
	return into
}()

// trellis is Viterbi's search.
type trellis struct {
	costs  [2][states]float32
	stages []stage
}

type stage struct {
	values [4]int32 // the best magnitude of each subset
	took   uint64   // for each state, which branch led to it
}

func (t *trellis) start(state int) {
	t.stages = t.stages[:0]
	for i := range t.costs[0] {
		t.costs[0][i] = math.MaxFloat32 / 4
	}
	t.costs[0][state] = 0
}

// extend adds a coordinate, given each subset's magnitude and cost. It returns
// the size of the index that ends the best path so far.
func (t *trellis) extend(values *[4]int32, costs *[4]float32) int {
	old, next := &t.costs[len(t.stages)&1], &t.costs[1-len(t.stages)&1]
	// Costs are not negative, so their bits order as they do, and need no branches.
	var took uint64
	best := uint64(math.MaxUint64)
	for state := range states {
		ways := &branches[state]
		first := math.Float32bits(old[ways[0].from%states] + costs[ways[0].subset%4])
		second := math.Float32bits(old[ways[1].from%states] + costs[ways[1].subset%4])
		took = took>>1 | uint64((second-first)>>31)<<63
		least := min(first, second)
		next[state] = math.Float32frombits(least)
		best = min(best, uint64(least)<<8|uint64(state))
	}
	if least := math.Float32frombits(uint32(best >> 8)); least > 256 {
		for state := range next {
			next[state] -= least // keeps the precision
		}
	}
	t.stages = append(t.stages, stage{*values, took})
	subset := branches[best&0xff][took>>(best&0xff)&1].subset
	return indexSize(int(subset/2), int(values[subset]))
}

// path appends the magnitudes along the best path.
func (t *trellis) path(values []int32) []int32 {
	costs, state := &t.costs[len(t.stages)&1], 0
	for i, cost := range costs {
		if cost < costs[state] {
			state = i
		}
	}
	values = append(values, make([]int32, len(t.stages))...)
	for i := range t.stages {
		stage := &t.stages[len(t.stages)-1-i]
		way := branches[state][stage.took>>state&1]
		values[len(values)-1-i], state = stage.values[way.subset], int(way.from)
	}
	return values
}

// lagrangian is the squared error, in steps, that the encoder accepts to save a bit.
const lagrangian = 0.26

// quantise appends a magnitude for each coordinate, with the coordinate's sign.
func (r *residualCoder) quantise(values []int32, p *posterior, channel int, coordinates []float32) []int32 {
	scale := float32(1 / r.step)
	if r.gaussian {
		for _, x := range coordinates {
			values = append(values, int32(math.Round(float64(min(max(x*scale, -maxMagnitude), maxMagnitude)))))
		}
		return values
	}
	r.trellis.start(r.state)
	next := coordinates
	// A path's odds depend on the path itself. Those of the best one so far serve for all.
	r.neighbours.walk(p, channel, float32(r.step), func(s *site) int32 {
		shift := r.neighbours.describe(&r.network.in, s)
		size := float64(min(magnitude(next[0])*scale, maxMagnitude))
		next = next[1:]
		// Among large indices the odds hardly change from one to the next.
		priced := shift == 0 && size < 2*moreRows
		if priced {
			r.network.forward()
		}
		var candidates [4]int32
		var costs [4]float32
		for half := range 2 {
			below := int(size+float64(half)) / 2
			var bits [2]float32
			if priced {
				bits[0], bits[1] = r.network.price(half, below)
			}
			for i, value := range [2]int{below, below + 1} {
				miss := float32(size - float64(indexSize(half, value)))
				candidates[2*half+value&1], costs[2*half+value&1] = int32(value), miss*miss+lagrangian*bits[i]
			}
		}
		return int32(r.trellis.extend(&candidates, &costs))
	})
	values = r.trellis.path(values)
	for i, x := range coordinates {
		if x < 0 {
			values[len(values)-len(coordinates)+i] *= -1
		}
	}
	return values
}

// price returns about how many bits a magnitude and the next one up would take,
// with their signs, at a site without low bits.
func (n *network) price(half, value int) (this, next float32) {
	rows := firstRow(half, 0)
	var more, stop float32
	for i := range value + 1 {
		this += more
		more, stop = decisionBits(n.logit(rows + moreRow(i)))
	}
	_, nextStop := decisionBits(n.logit(rows + moreRow(value+1)))
	return this + stop + float32(min(value, 1)), this + more + nextStop + 1
}
