package declip

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// Short windows restore a drum hit best and long ones a held note, often by
// several dB. Cross-validation finds out which suits each moment: it clips the passage
// a little harder, and sees how well each window brings back what it hid.

const (
	cellSeconds = 0.006 // losses and weights have one value for each cell
	lossReach   = 5     // in cells, of each of three passes of a box filter
	// sharpness is the power of its loss by which a resolution's weight falls.
	sharpness = 6
)

func (p *passage) cellSize() int { return max(int(cellSeconds*float64(p.sampleRate)), 1) }

// crossValidate returns the error of each resolution of the plan, cell by cell,
// and by how many dB the best of them undid the harder clipping.
func (p *passage) crossValidate(ctx context.Context, plan plan, share float64) (losses [][]float64, gain float64, err error) {
	cell := p.cellSize()
	losses = make([][]float64, len(plan.resolutions))
	for i := range losses {
		losses[i] = make([]float64, len(p.signals[0])/cell+2)
	}
	if plan.validation == 0 {
		return losses, 0, nil
	}
	harder := p.clippedHarder().newSparseStart()
	for i, loss := range losses {
		estimate, err := harder.solve(ctx, plan.resolutions[i], plan.dense, plan.effort*plan.validation, share*plan.validation)
		if err != nil {
			return nil, 0, err
		}
		var hidden float64
		for c, signal := range p.signals {
			for t, x := range estimate[c] {
				miss := float64(x - p.damage[c][t].Allowed(x, signal[t]))
				cut := float64(signal[t] - harder.signals[c][t])
				hidden += cut * cut
				loss[(t+cell/2)/cell] += miss * miss
			}
		}
		gain = max(gain, 10*math.Log10((hidden+1e-30)/(kernel.Sum(loss)+1e-30)))
		smooth(loss)
	}
	return losses, gain, nil
}

// clippedHarder returns the passage with lower levels, which hide about half as
// many samples again, and enough to judge by where the clipping is slight.
func (p *passage) clippedHarder() *passage {
	var heights []float32 // of the intact samples, as shares of their side's level
	var clipped int
	for c, signal := range p.signals {
		for t, x := range signal {
			if p.damage[c][t] != model.Intact {
				clipped++
			} else {
				var height float32
				for side, levels := range p.levels[c] {
					if levels[t] > 0 {
						height = max(height, signOf(side)*x/levels[t])
					}
				}
				heights = append(heights, height)
			}
		}
	}
	lowering := float32(1)
	if hidden := min(clipped/2+len(heights)/200, len(heights)/3); hidden > 0 {
		const leastLowering = 0.1 // the rest may be silence
		lowering = max(nthGreatest(heights, hidden), leastLowering)
	}

	harder := *p
	harder.signals, harder.damage = nil, nil
	for c, signal := range p.signals {
		signal, damage := slices.Clone(signal), slices.Clone(p.damage[c])
		for side, levels := range p.levels[c] {
			for t, level := range levels {
				if sign := signOf(side); level > 0 && sign*signal[t] >= lowering*level {
					signal[t], damage[t] = sign*lowering*level, clippedKinds[side]
				}
			}
		}
		harder.signals, harder.damage = append(harder.signals, signal), append(harder.damage, damage)
	}
	return &harder
}

// nthGreatest returns the value that n of some values reach. It reorders them.
func nthGreatest(values []float32, n int) float32 {
	// Sorting is slow, so a sample first tells which values are surely too low.
	const stride = 61
	var sample []float32
	for i := 0; i < len(values); i += stride {
		sample = append(sample, values[i])
	}
	slices.Sort(sample)
	least, high := sample[max(len(sample)-1-n/stride*5/4-20, 0)], 0
	for i, x := range values {
		if x >= least {
			values[i], values[high] = values[high], x
			high++
		}
	}
	if high >= n {
		values = values[:high]
	}
	slices.Sort(values)
	return values[len(values)-n]
}

// smooth spreads each loss over its neighbours, and a little of it over the whole passage.
func smooth(loss []float64) {
	var total float64
	for _, x := range loss {
		total += x
	}
	for range 3 {
		rough := slices.Clone(loss)
		for i := range loss {
			loss[i] = 0
			for _, x := range rough[max(i-lossReach, 0):min(i+lossReach+1, len(rough))] {
				loss[i] += x / (2*lossReach + 1)
			}
		}
	}
	for i := range loss {
		loss[i] += 0.1 * total / float64(len(loss))
	}
}

// blend returns the mean of some resolutions' estimates of the clipped samples,
// weighted at each moment towards those with the least loss.
func (p *passage) blend(losses [][]float64, estimate func(resolution int) ([][]float32, error)) ([][]float32, error) {
	weights := weigh(losses)
	mean, cell := audio.NewBuffer(len(p.signals), len(p.signals[0])), p.cellSize()
	for i, weight := range weights {
		signals, err := estimate(i)
		if err != nil {
			return nil, err
		}
		for c, signal := range signals {
			for t, kind := range p.damage[c] {
				if kind == model.Intact {
					mean[c][t] = p.signals[c][t]
					continue
				}
				before, after := weight[t/cell], weight[t/cell+1]
				mean[c][t] += signal[t] * (before + (after-before)*float32(t%cell)/float32(cell))
			}
		}
	}
	return mean, nil
}

// weigh turns the resolutions' losses into weights that sum to 1 in each cell.
func weigh(losses [][]float64) [][]float32 {
	weights := audio.NewBuffer(len(losses), len(losses[0]))
	likelihoods := make([]float64, len(losses))
	for cell := range losses[0] {
		var total float64
		for i, loss := range losses {
			likelihoods[i] = math.Pow(loss[cell]+1e-20, -sharpness)
			total += likelihoods[i]
		}
		for i, likelihood := range likelihoods {
			weights[i][cell] = float32(likelihood / total)
		}
	}
	return weights
}
