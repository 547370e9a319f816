package payload

import (
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Magnitudes".

// The odds of a magnitude come from a network with one hidden layer. Its output
// layer has a row for each decision, and goes on learning within a segment.
const (
	// MostHidden is the widest hidden layer. Every width is a multiple of 8.
	MostHidden = kernel.LayerUnits

	// A magnitude, less its low bits, is coded as decisions that say "more".
	MoreRows  = 7 // later decisions share the last
	MostMores = 24
	// The highest low bit has two rows: for when the rest is zero, and when not.
	rowsInSet = MoreRows + 2
	// There is a set of rows for each half of the lattice, with and without low bits.
	rowSets = 4

	maxShift     = 24
	MaxMagnitude = 1<<28 - 1

	WeightUnit   = 1.0 / 1024
	learningRate = 1.0 / 1024
)

// network is a copy of the weights that learns, and its answer to one site.
type network struct {
	NetworkWeights
	in     [Inputs]float32
	active [MostHidden]float32
}

// code writes or reads a magnitude at the site that the network was last run on.
func (n *network) code(c *coder, half, shift, value int) int {
	rows, high := FirstRow(half, shift), 0
	for high < MostMores && n.decide(c, rows+MoreRow(high), value>>shift > high) {
		high++
	}
	if high == MostMores {
		high += c.within("a magnitude", c.natural(value>>shift-high), 0, MaxMagnitude)
	}
	if shift > 0 {
		high = 2*high + num.Count(n.decide(c, rows+LowBitRow(high), value>>(shift-1)&1 == 1))
		high = high<<(shift-1) | c.bits(value, shift-1)
	}
	return c.within("a magnitude", high, 0, MaxMagnitude)
}

// FirstRow returns where the rows for a half of the lattice and a shift begin.
func FirstRow(half, shift int) int { return (2*min(shift, 1) + half) * rowsInSet }

// MoreRow returns the row, within its set, of the decision whether a magnitude is over n.
func MoreRow(n int) int { return min(n, MoreRows-1) }

// LowBitRow returns the row, within its set, of the highest bit that is set aside.
func LowBitRow(high int) int { return MoreRows + min(high, 1) }

func (n *network) decide(c *coder, row int, flag bool) bool {
	out := &n.Outputs[row]
	var part0, part1, part2, part3 float32
	for i := 0; i < n.Hidden; i += 16 { // a loop's turn is slow in WebAssembly; units past the last are zero
		w, x := (*[16]float32)(out.Weights[i:]), (*[16]float32)(n.active[i:])
		part0 = part0 + float32(x[0]*w[0]) + float32(x[4]*w[4]) + float32(x[8]*w[8]) + float32(x[12]*w[12])
		part1 = part1 + float32(x[1]*w[1]) + float32(x[5]*w[5]) + float32(x[9]*w[9]) + float32(x[13]*w[13])
		part2 = part2 + float32(x[2]*w[2]) + float32(x[6]*w[6]) + float32(x[10]*w[10]) + float32(x[14]*w[14])
		part3 = part3 + float32(x[3]*w[3]) + float32(x[7]*w[7]) + float32(x[11]*w[11]) + float32(x[15]*w[15])
	}
	flag, miss := c.decide((part0+part1)+(part2+part3)+out.Bias, flag)
	change := float32(miss * learningRate)
	kernel.AddRounded(out.Weights[:n.Hidden], n.active[:], change)
	out.Bias += change
	return flag
}

// forward sets the hidden layer from the inputs. An input has at most 13
// significant bits and a weight 11, so their product is exact, fused or not.
func (n *network) forward() { kernel.Layer(&n.active, n.Hidden, n.Columns[:], n.in[:]) }

// Prime runs the hidden layer on a site, so that [Residual.MoreOdds] can tell a writer what magnitudes cost there.
// It reports false, and does not, where low bits are set aside.
func (r *Residual) Prime(s *Site) bool {
	_, shift := r.neighbours.describe(&r.network.in, s)
	if shift == 0 {
		r.network.forward()
	}
	return shift == 0
}

// MoreOdds returns the place in [TrueShares] of the odds that a magnitude which has reached n goes on, at the primed site.
// It need not round as a reader does.
func (r *Residual) MoreOdds(half, n int) int {
	net := &r.network
	out := &net.Outputs[FirstRow(half, 0)+MoreRow(n)]
	return OddsIndex(kernel.Dot(net.active[:net.Hidden], out.Weights[:]) + out.Bias)
}
