package classic

import (
	"github.com/csiss/csiss/internal/dsp/portable"
)

// A factor's entries are levels on a logarithmic scale.
const (
	factorSteps    = 32 // to the octave: the unit of a factor's step
	factorStepBits = 10
	maxLevel       = 1023
	// Level 1 stands for 2^-least, and no entry may pass 2^mostOctaves.
	leastBits   = 6
	mostOctaves = 60
)

// factor is one quantised matrix of the NTF.
type factor struct {
	step   int
	least  int
	levels [][]int16 // component × track, frame or band; level 0 stands for zero
}

// factors are the three matrices. The variance of a track in a frame and band is
//
//	floor + Σ_k Q[k][track] · H[k][frame] · W[k][band] / (the peak of W[k]).
//
// Dividing by the peak lets both H and W say how loud a component gets, so that
// a level means the same in all components.
type factors struct {
	q, h, w     factor
	twoGaussian bool // the levels are coded as in the paper
}

func (f *factors) all() [3]*factor { return [3]*factor{&f.q, &f.h, &f.w} }

func (f *factor) top() int { return min(maxLevel, 1+(mostOctaves+f.least)*factorSteps/f.step) }

// values returns what each level stands for.
func (f *factor) values() []float32 {
	values := make([]float32, f.top()+1)
	for level := 1; level < len(values); level++ {
		values[level] = float32(portable.Exp2(float64((level-1)*f.step-f.least*factorSteps) / factorSteps))
	}
	return values
}

func (f *factors) code(c *coder, tracks, frames, bands int) {
	rank := c.within("the model's rank", c.natural(len(f.w.levels)), 0, MaxComponents)
	f.twoGaussian = c.bit(f.twoGaussian)
	for i, factor := range f.all() {
		factor.step = c.within("a factor's step", c.bits(factor.step, factorStepBits), 1, 1<<factorStepBits)
		factor.least = c.bits(factor.least, leastBits)
		if c.reader != nil {
			factor.levels = newGrid[int16](rank, []int{tracks, frames, bands}[i])
		}
		if f.twoGaussian {
			factor.codeTwoGaussians(c)
		} else {
			factor.codeInContext(c)
		}
	}
}
