package classic

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// A level is coded as its change from the one before, in decisions: whether it
// changes, whether it rises, and then whether it goes further, step by step.
const (
	nodeChanges = iota
	nodeRises
	nodeFurther
	furtherNodes = 5 // in each direction; later steps share the last
	nodes        = nodeFurther + 2*furtherNodes
)

// contextWeight is what one context adds to the logit of a decision.
type contextWeight struct {
	logit float32
	seen  float32
}

// contextWeights are one context's, for each decision.
type contextWeights [nodes]contextWeight

// contextMixer is the contexts of one level. Their weights add up.
type contextMixer [6]*contextWeights

// A weight moves by contextRate, and by more while it is new.
const contextRate, contextStartRate = 0.015, 2

func (j *contextMixer) decide(c *coder, node int, flag bool) bool {
	var logit float32
	for _, context := range j {
		logit += context[node].logit
	}
	flag, miss := c.decide(logit, flag)
	for _, context := range j {
		o := &context[node]
		o.logit += float32(miss * (contextRate + contextStartRate/(o.seen+6)))
		o.seen++
	}
	return flag
}

// level codes a level from 0 to top, given the one before.
func (j *contextMixer) level(c *coder, level, before, top int) int {
	if !j.decide(c, nodeChanges, level != before) {
		return before
	}
	direction, room, node := -1, before, nodeFurther
	if before == 0 || before < top && j.decide(c, nodeRises, level > before) {
		direction, room, node = 1, top-before, nodeFurther+furtherNodes
	}
	distance := 1
	for distance < room && j.decide(c, node+min(distance, furtherNodes)-1, abs(level-before) > distance) {
		distance++
	}
	return before + direction*distance
}

func (f *factor) codeInContext(c *coder) {
	if len(f.levels) == 0 {
		return
	}
	var (
		always      contextWeights
		height      [16]contextWeights
		slope       [7][5]contextWeights
		trend       [13]contextWeights
		columnTrend [9]contextWeights
		activity    [8]contextWeights
		changes     = make([]int, len(f.levels[0])) // at each place, a running sum over earlier components
	)
	top := f.top()
	for _, row := range f.levels {
		var before, second, third int
		var mean, motion int // running means of the level and of its change's size, in sixteenths
		for i := range row {
			j := contextMixer{
				&always,
				&height[min(before, 15)],
				&slope[clamp(before-second, -3, 3)+3][clamp(before-third, -2, 2)+2],
				&trend[clamp((16*before-mean)/8, -6, 6)+6],
				&columnTrend[clamp(changes[i]/12, -4, 4)+4],
				&activity[min(motion/3, 7)],
			}
			level := j.level(c, int(row[i]), before, top)
			row[i] = int16(level)
			changes[i] += 16*clamp(level-before, -2, 2) - changes[i]/8
			mean += (16*level - mean) / 4
			motion += 2*min(abs(level-before), 3) - (motion+7)/8
			before, second, third = level, before, second
		}
	}
}

// twoGaussians is the paper's distribution of a factor's levels.
type twoGaussians struct {
	share           int    // of the first, in 256ths
	mean, deviation [2]int // in eighths of a level
}

func (f *factor) codeTwoGaussians(c *coder) {
	var g twoGaussians
	top := f.top()
	if c.writer != nil {
		g = fitTwoGaussians(f.levels, top)
	}
	g.share = c.bits(g.share, 8)
	for state := range g.mean {
		g.mean[state], g.deviation[state] = c.bits(g.mean[state], 13), c.bits(g.deviation[state], 13)
	}
	weights := make([]uint64, top+1)
	for level := range weights {
		weights[level] = 1 + uint64(float64(g.density(0, level)+g.density(1, level))*(1<<32))
	}
	table := entropy.NewTable(0, weights, 0)
	for _, row := range f.levels {
		for i, level := range row {
			row[i] = int16(c.within("a factor's level", c.symbol(table, int(level)), 0, top))
		}
	}
}

func (g twoGaussians) density(state, level int) float64 {
	share := [2]int{g.share, 256 - g.share}[state]
	deviation := float64(g.deviation[state] + 1)
	z := float64(8*level-g.mean[state]) / deviation
	return float64(float64(share) / deviation * portable.Exp2(max(float64(float64(z*z)*(-math.Log2E/2)), -64)))
}
