package payload

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Specification: "Factors".

var factorsTool = &Tool{
	head: func(h *Head, c *coder) { h.Factors.code(c, h.Tracks(), len(h.Frames), h.Bands()) },
	digest: func(h *Head, d digest) {
		for _, f := range h.All() {
			d.add(f.Step, f.Least)
			for _, row := range f.Levels {
				addAll(d, row)
			}
		}
	},
}

// MaxComponents is the highest rank of a model.
const MaxComponents = 256

// A factor's entries are levels on a logarithmic scale.
const (
	FactorSteps    = 32 // to the octave: the unit of a factor's step
	FactorStepBits = 10
	MaxLevel       = 1023
	// Level 1 stands for 2^-least, and no entry may pass 2^mostOctaves.
	leastBits   = 6
	mostOctaves = 60
)

// Factor is one quantised matrix of the NTF.
type Factor struct {
	Step   int
	Least  int
	Levels [][]int16 // component × track, frame or band; level 0 stands for zero
	// Odds are those of the levels, if the factors are coded as in the paper.
	Odds TwoGaussians
}

// Factors are the three matrices. The variance of a track in a frame and band is
//
//	floor + Σ_k Q[k][track] · H[k][frame] · W[k][band] / (the peak of W[k]).
//
// Dividing by the peak lets both H and W say how loud a component gets, so that
// a level means the same in all components.
type Factors struct {
	Q, H, W      Factor
	TwoGaussians bool // the levels are coded as in the paper
}

// All returns Q, H and W, in the order of the payload.
func (f *Factors) All() [3]*Factor { return [3]*Factor{&f.Q, &f.H, &f.W} }

// Top returns the highest level.
func (f *Factor) Top() int { return min(MaxLevel, 1+(mostOctaves+f.Least)*FactorSteps/f.Step) }

// Values returns what each level stands for.
func (f *Factor) Values() []float32 {
	values := make([]float32, f.Top()+1)
	for level := 1; level < len(values); level++ {
		values[level] = float32(portable.Exp2(float64((level-1)*f.Step-f.Least*FactorSteps) / FactorSteps))
	}
	return values
}

func (f *Factors) code(c *coder, tracks, frames, bands int) {
	rank := c.within("the model's rank", c.natural(len(f.W.Levels)), 0, MaxComponents)
	f.TwoGaussians = c.bit(f.TwoGaussians)
	for i, factor := range f.All() {
		factor.Step = c.within("a factor's step", c.bits(factor.Step, FactorStepBits), 1, 1<<FactorStepBits)
		factor.Least = c.bits(factor.Least, leastBits)
		if c.reader != nil {
			factor.Levels = num.Grid[int16](rank, []int{tracks, frames, bands}[i])
		}
		if f.TwoGaussians {
			factor.codeTwoGaussians(c)
		} else {
			factor.codeInContext(c)
		}
	}
}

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
	for distance < room && j.decide(c, node+min(distance, furtherNodes)-1, num.Abs(level-before) > distance) {
		distance++
	}
	return before + direction*distance
}

func (f *Factor) codeInContext(c *coder) {
	if len(f.Levels) == 0 {
		return
	}
	var (
		always      contextWeights
		height      [16]contextWeights
		slope       [7][5]contextWeights
		trend       [13]contextWeights
		columnTrend [9]contextWeights
		activity    [8]contextWeights
		changes     = make([]int, len(f.Levels[0])) // at each place, a running sum over earlier components
	)
	top := f.Top()
	for _, row := range f.Levels {
		var before, second, third int
		var mean, motion int // running means of the level and of its change's size, in sixteenths
		for i := range row {
			j := contextMixer{
				&always,
				&height[min(before, 15)],
				&slope[num.Clamp(before-second, -3, 3)+3][num.Clamp(before-third, -2, 2)+2],
				&trend[num.Clamp((16*before-mean)/8, -6, 6)+6],
				&columnTrend[num.Clamp(changes[i]/12, -4, 4)+4],
				&activity[min(motion/3, 7)],
			}
			level := j.level(c, int(row[i]), before, top)
			row[i] = int16(level)
			changes[i] += 16*num.Clamp(level-before, -2, 2) - changes[i]/8
			mean += (16*level - mean) / 4
			motion += 2*min(num.Abs(level-before), 3) - (motion+7)/8
			before, second, third = level, before, second
		}
	}
}

// TwoGaussians is the paper's distribution of a factor's levels.
type TwoGaussians struct {
	Share           int    // of the first, in 256ths
	Mean, Deviation [2]int // in eighths of a level
}

func (f *Factor) codeTwoGaussians(c *coder) {
	g, top := &f.Odds, f.Top()
	g.Share = c.bits(g.Share, 8)
	for state := range g.Mean {
		g.Mean[state], g.Deviation[state] = c.bits(g.Mean[state], 13), c.bits(g.Deviation[state], 13)
	}
	weights := make([]uint64, top+1)
	for level := range weights {
		weights[level] = 1 + uint64(float64(g.Density(0, level)+g.Density(1, level))*(1<<32))
	}
	table := entropy.NewTable(0, weights, 0)
	for _, row := range f.Levels {
		for i, level := range row {
			row[i] = int16(c.within("a factor's level", c.symbol(table, int(level)), 0, top))
		}
	}
}

// Density returns one Gaussian's part in the odds of a level, up to a factor.
func (g TwoGaussians) Density(state, level int) float64 {
	share := [2]int{g.Share, 256 - g.Share}[state]
	deviation := float64(g.Deviation[state] + 1)
	z := float64(8*level-g.Mean[state]) / deviation
	return float64(float64(share) / deviation * portable.Exp2(max(float64(float64(z*z)*(-math.Log2E/2)), -64)))
}
