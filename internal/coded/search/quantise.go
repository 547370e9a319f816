package search

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// surrogate is the goal around a fitted model, in a form that is quick to probe:
// see [kernel.ShiftLoss]. Its variances have an offset, and follow each change
// that is made to the model.
type surrogate struct {
	variance, power, weight model.Tensor
	logs                    float32 // 1 where the goal is bits, 0 where it is squared error
}

// component is one term of the NTF: its gains by track and by frame, and its spectrum.
type component [3][]float32

// The places in a component.
const (
	byTrack = iota
	byFrame
	byBand
)

// eachRow visits the rows in which a component sounds, or would with other gains
// in one factor. place is the row's index in that factor, and gain the product of the other gains.
func (l surrogate) eachRow(c component, which int, visit func(variance, power, weight []float32, place int, gain float32)) {
	for track, q := range c[byTrack] {
		for frame, h := range c[byFrame] {
			place, gain := [3]int{track, frame, 0}[which], [3]float32{h, q, q * h}[which]
			if gain > 0 {
				visit(l.variance.Row(track, frame), l.power.Row(track, frame), l.weight.Row(track, frame), place, gain)
			}
		}
	}
}

// negligible is a variance far under the noise of coding. A component that stays under it in a row loses nothing there.
const negligible = codingNoise / 16.0

// losses returns, for each set of shifts, what each entry of a factor would lose if it alone were shifted.
func (l surrogate) losses(c component, which int, shifts [][]float32) [][]float32 {
	losses := num.Grid[float32](len(shifts), len(c[which]))
	least := negligible / kernel.Max(c[byBand])
	l.eachRow(c, which, func(variance, power, weight []float32, place int, gain float32) {
		if which == byBand && gain < least || which == byTrack && gain*c[byTrack][place] < least {
			return
		}
		for p, shift := range shifts {
			switch {
			case which == byBand:
				kernel.AddShiftLoss(losses[p], variance, power, weight, shift, gain, l.logs, 1-l.logs)
			case shift[place] != 0:
				losses[p][place] += kernel.ShiftLoss(variance, power, weight, c[byBand], gain*shift[place], l.logs, 1-l.logs)
			}
		}
	})
	return losses
}

// move gives one factor of a component new values.
func (l surrogate) move(c component, which int, values []float32) {
	shift := make([]float32, len(values))
	kernel.Sub(shift, values, c[which])
	l.eachRow(c, which, func(variance, _, _ []float32, place int, gain float32) {
		if which == byBand {
			kernel.Shift(variance, shift, gain)
		} else if shift[place] != 0 {
			kernel.Shift(variance, c[byBand], gain*shift[place])
		}
	})
	copy(c[which], values)
}

// nearestLevel returns the level closest to a value, on the logarithmic scale.
func nearestLevel(f *payload.Factor, value float32) int {
	if !(value > 0) {
		return 0
	}
	return int(min(max(math.Round(1+(math.Log2(float64(value))+float64(f.Least))*payload.FactorSteps/float64(f.Step)), 0), float64(f.Top())))
}

// Probes are the levels whose loss is measured, from an entry's nearest. That of others is interpolated.
var (
	fineProbes  = []int{-payload.MaxLevel, -2, -1, 0, 1, 3, payload.MaxLevel}
	quickProbes = []int{-payload.MaxLevel, -1, 0, 1, payload.MaxLevel}
	// An entry of Q bears on whole tracks, which are slow to probe, so it is only rounded or dropped.
	trackProbes = []int{-payload.MaxLevel, 0}
)

// quantiseRow sets a row of levels, and the component's factor to what they stand
// for, over unit. The levels are those that lose least, counting a price for each bit.
func quantiseRow(f *payload.Factor, row []int16, l surrogate, c component, which int, probes []int, unit, price float32) {
	values := f.Values()
	kernel.Scale(values, values, 1/unit)
	for i, value := range c[which] {
		row[i] = int16(nearestLevel(f, value*unit))
	}
	if price > 0 {
		top := min(int(slices.Max(row))+num.Count(which != byBand), f.Top())
		if which == byTrack {
			probes = trackProbes
		}
		probed := func(i, p int) int { return num.Clamp(int(row[i])+probes[p], 0, top) }
		shifts := num.Grid[float32](len(probes), len(row))
		for p, shift := range shifts {
			for i, value := range c[which] {
				shift[i] = values[probed(i, p)] - value
			}
		}
		losses := l.losses(c, which, shifts)
		cheapest(row, top, price*2*math.Ln2, func(i int, loss []float32) {
			kernel.Fill(loss, float32(math.Inf(1)))
			for p := 1; p < len(probes); p++ {
				low, high := probed(i, p-1), probed(i, p)
				for level := low; level <= high; level++ {
					part := float32(level-low) / float32(max(high-low, 1))
					if p == 1 && high > 0 {
						part = values[level] / values[high]
					}
					loss[level] = losses[p-1][i] + part*(losses[p][i]-losses[p-1][i])
				}
			}
		})
	}
	chosen := make([]float32, len(row))
	for i, level := range row {
		chosen[i] = values[level]
	}
	l.move(c, which, chosen)
}

// Rough bits of a level, given the one before.
const (
	stayBits     = 0.6
	stayZeroBits = 0.1
	moveBits     = 1.6
	wakeBits     = 2   // more, for a move from zero
	stepBitsEach = 0.9 // more, for each level moved
)

// cheapest sets a row to the levels up to top with the least loss plus price times
// bits, by Viterbi's search. An entry that hardly matters follows its neighbours.
func cheapest(row []int16, top int, price float32, setLoss func(i int, loss []float32)) {
	each, move := price*stepBitsEach, price*moveBits
	costs, next, loss := make([]float32, top+1), make([]float32, top+1), make([]float32, top+1)
	kernel.Fill(costs[1:], float32(math.Inf(1)))
	came := num.Grid[int16](len(row), top+1)
	for i, from := range came {
		for level, cost := range costs {
			next[level], from[level] = cost+price*stayBits, int16(level)
		}
		next[0] = costs[0] + price*stayZeroBits
		costs[0] += price * wakeBits
		// A move's price is linear in its length, so one sweep each way finds the best.
		for _, direction := range [2]int{1, -1} {
			best, origin := float32(math.Inf(1)), 0
			for n := range costs {
				level := n*direction + top*num.Count(direction < 0)
				if best += each; best+move < next[level] {
					next[level], from[level] = best+move, int16(origin)
				}
				if costs[level] < best {
					best, origin = costs[level], level
				}
			}
		}
		setLoss(i, loss)
		kernel.Add(costs, next, loss)
	}
	level := max(slices.Index(costs, slices.Min(costs)), 0)
	for i := len(row) - 1; i >= 0; i-- {
		row[i], level = int16(level), int(came[i][level])
	}
}

// fitTwoGaussians runs EM on the histogram of the levels.
func fitTwoGaussians(rows [][]int16, top int) payload.TwoGaussians {
	histogram := make([]float64, top+1)
	highest := 0
	for _, row := range rows {
		for _, level := range row {
			histogram[level]++
			highest = max(highest, int(level))
		}
	}
	g := payload.TwoGaussians{Share: 128, Mean: [2]int{0, 5 * highest}, Deviation: [2]int{highest + 3, 2*highest + 3}}
	for range 30 {
		var mass, sum, squares [2]float64
		for level, n := range histogram[:highest+1] {
			x, first := float64(level), g.Density(0, level)
			first /= first + g.Density(1, level)
			for state, part := range [2]float64{n * first, n * (1 - first)} {
				mass[state], sum[state], squares[state] = mass[state]+part, sum[state]+part*x, squares[state]+part*x*x
			}
		}
		if mass[0] == 0 || mass[1] == 0 {
			break
		}
		g.Share = num.Clamp(int(256*mass[0]/(mass[0]+mass[1])+0.5), 1, 255)
		for state := range mass {
			mean := sum[state] / mass[state]
			// Narrower than 0.4, a density at whole levels no longer sums to one.
			deviation := math.Sqrt(max(squares[state]/mass[state]-mean*mean, 0.16))
			g.Mean[state], g.Deviation[state] = int(8*mean+0.5), int(8*deviation-0.5)
		}
	}
	return g
}
