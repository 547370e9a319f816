package search

import (
	"math/bits"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The search numbers the states as those of a shift register: 2i and 2i+1 lead to i and
// i + butterflies. One vector pass then takes a whole stage.
const (
	butterflies = payload.States / 2
	// registerTap picks the bits of a state whose parity no input reaches for five steps.
	registerTap = 0o72
	unreachable = 1e29
)

// register returns a state's number in the search.
func register(state int) (number int) {
	for place := range bits.Len(payload.States - 1) {
		number |= bits.OnesCount(uint(state&registerTap)) & 1 << place
		state = payload.NextState(state, 0)
	}
	return number
}

// For each butterfly: its half of the lattice, and the parity that leads from 2i to i.
var butterflyHalf, butterflyParity = func() (half, parity [butterflies]float32) {
	for state := range payload.States {
		if number := register(state); number%2 == 0 {
			half[number/2], parity[number/2] = float32(state&1), float32(num.Count(register(payload.NextState(state, 0)) != number/2))
		}
	}
	return half, parity
}()

// viterbi finds the cheapest path through the trellis. A subset is twice a half, plus a parity.
type viterbi struct {
	costs  [2][payload.States]float32
	least  float32 // the cost of the best path
	stages []stage
}

type stage struct {
	values [4]int32 // the best magnitude of each subset
	costs  [4]float32
	gaps   [butterflies]float32 // the cost of the path to 2i, less that to 2i+1
}

func (t *viterbi) start(state int) {
	t.stages, t.least = t.stages[:0], 0
	kernel.Fill(t.costs[0][:], unreachable)
	t.costs[0][register(state)] = 0
}

// extend adds a coordinate, given each subset's magnitude and cost, which is not negative.
// It returns the size of the index that ends the best path so far.
func (t *viterbi) extend(values *[4]int32, costs *[4]float32) int {
	n := len(t.stages)
	old, next := &t.costs[n&1], &t.costs[1-n&1]
	t.stages = slices.Grow(t.stages, 1)[:n+1]
	stage := &t.stages[n]
	stage.values, stage.costs = *values, *costs
	// Taking off the best path's cost keeps the precision.
	even, odd := kernel.AddCompareSelect(next[:butterflies], next[butterflies:], stage.gaps[:], old[:], butterflyHalf[:], butterflyParity[:],
		costs[0]-t.least, costs[1]-t.least, costs[2]-t.least, costs[3]-t.least)
	inEven, inOdd := num.Count(costs[1] < costs[0]), 2+num.Count(costs[3] < costs[2])
	ends := [2]float32{even + costs[inEven], odd + costs[inOdd]}
	half := num.Count(ends[1] < ends[0])
	t.least = ends[half] - t.least
	return payload.IndexSize(half, int(values[[2]int{inEven, inOdd}[half]]))
}

// path appends the magnitudes along the best path.
func (t *viterbi) path(values []int32) []int32 {
	costs := t.costs[len(t.stages)&1][:]
	state, first := max(slices.Index(costs, slices.Min(costs)), 0), len(values)
	values = append(values, make([]int32, len(t.stages))...)
	for n := len(t.stages) - 1; n >= 0; n-- {
		stage, i := &t.stages[n], state%butterflies
		fromEven := 2*int(butterflyHalf[i]) + int(butterflyParity[i]) ^ state/butterflies
		odd := num.Count(stage.gaps[i] > stage.costs[fromEven^1]-stage.costs[fromEven])
		values[first+n], state = stage.values[fromEven^odd], 2*i+odd
	}
	return values
}
