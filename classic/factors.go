package classic

import (
	"math"
	"slices"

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

// variances computes the model's variances a frame at a time. Probabilities
// follow from them, so every operation is rounded on its own and in a set order.
type variances struct {
	*description
	q, h    []float32   // by level
	spectra [][]float32 // W over its peak, from each row's first nonzero band to its last
	first   []int
	byBand  [][]float32 // for each track
}

func newVariances(d *description) *variances {
	v := &variances{description: d, q: d.q.values(), h: d.h.values(), byBand: newGrid[float32](d.tracks(), d.bands())}
	values := d.w.values()
	for _, row := range d.w.levels {
		first := max(slices.IndexFunc(row, func(level int16) bool { return level > 0 }), 0)
		for row = row[first:]; len(row) > 0 && row[len(row)-1] == 0; {
			row = row[:len(row)-1]
		}
		spectrum := make([]float32, len(row))
		if len(row) > 0 {
			peak := values[slices.Max(row)]
			for band, level := range row {
				spectrum[band] = values[level] / peak
			}
		}
		v.spectra, v.first = append(v.spectra, spectrum), append(v.first, first)
	}
	return v
}

// set fills byBand for the tracks that are live in a frame.
func (v *variances) set(frame int) {
	for track, row := range v.byBand {
		if !v.live[frame][track] {
			continue
		}
		floor := float32(math.Ldexp(1, -v.floors[track]))
		for band := range row {
			row[band] = floor
		}
		for k, spectrum := range v.spectra {
			gain := v.q[v.factors.q.levels[k][track]] * v.h[v.factors.h.levels[k][frame]]
			if gain == 0 {
				continue
			}
			if gain > 1<<mostOctaves {
				gain = 1 << mostOctaves
			}
			part := row[v.first[k]:][:len(spectrum)]
			for band, w := range spectrum {
				part[band] += float32(gain * w)
			}
		}
	}
}
