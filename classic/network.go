package classic

import (
	_ "embed"
	"math"
	"strconv"
	"strings"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The odds of a magnitude come from a network with one hidden layer. Its output
// layer has a row for each decision, and goes on learning within a segment.
const (
	inputs = 32
	hidden = 32

	// A magnitude, less its low bits, is coded as decisions that say "more".
	moreRows  = 7 // later decisions share the last
	mostMores = 24
	// The highest low bit has two rows: for when the rest is zero, and when not.
	rowsInSet = moreRows + 2
	// There is a set of rows for each half of the lattice, with and without low bits.
	rowSets = 4

	maxShift     = 24
	maxMagnitude = 1<<28 - 1

	weightUnit   = 1.0 / 1024
	learningRate = 1.0 / 1024
)

// weights are the network's. The last of each row is its bias.
type weights struct {
	first  [hidden][inputs + 1]float32
	second [rowSets * rowsInSet][hidden + 1]float32
}

// weightsText is part of the format. TestTrain made it.
//
//go:embed weights.txt
var weightsText string

var trained = parseWeights(weightsText)

func (w *weights) rows() (rows [][]float32) {
	for i := range w.first {
		rows = append(rows, w.first[i][:])
	}
	for i := range w.second {
		rows = append(rows, w.second[i][:])
	}
	return rows
}

func parseWeights(text string) *weights {
	w, words := new(weights), strings.Fields(text)
	for _, row := range w.rows() {
		for i := range row {
			number, err := strconv.Atoi(words[0])
			if err != nil {
				panic("classic: weights.txt: " + err.Error())
			}
			row[i], words = float32(number)*weightUnit, words[1:]
		}
	}
	return w
}

// columns is the first layer by input, and then its biases.
var columns = func() (c [inputs + 1][hidden]float32) {
	for unit, row := range trained.first {
		for i, weight := range row {
			c[i][unit] = weight
		}
	}
	return c
}()

// network is the output layer, and its answer to one site. Each product is
// converted before it is added, so that no processor fuses the two.
type network struct {
	second [rowSets * rowsInSet][hidden + 1]float32
	in     [inputs]float32
	active [hidden]float32
}

// forward sets the hidden layer from the inputs. An input has at most 13
// significant bits and a weight 11, so their product is exact, fused or not.
func (n *network) forward() {
	n.active = columns[inputs]
	for i := 0; i < inputs; i += 8 {
		w, x := (*[8][hidden]float32)(columns[i:]), (*[8]float32)(n.in[i:])
		kernel.AddEight(n.active[:], w[0][:], w[1][:], w[2][:], w[3][:], w[4][:], w[5][:], w[6][:], w[7][:],
			x[0], x[1], x[2], x[3], x[4], x[5], x[6], x[7])
	}
	kernel.Clamp(n.active[:], n.active[:], 0, math.MaxFloat32)
}

func (n *network) logit(row int) float32 {
	w, x := &n.second[row], &n.active
	var a, b, c, d float32
	for i := 0; i < hidden; i += 4 {
		a += float32(x[i] * w[i])
		b += float32(x[i+1] * w[i+1])
		c += float32(x[i+2] * w[i+2])
		d += float32(x[i+3] * w[i+3])
	}
	return (a + b) + (c + d) + w[hidden]
}

func (n *network) decide(c *coder, row int, flag bool) bool {
	flag, miss := c.decide(n.logit(row), flag)
	w, change := &n.second[row], float32(miss*learningRate)
	for i, x := range &n.active {
		w[i] += float32(x * change)
	}
	w[hidden] += change
	return flag
}

// firstRow returns where the rows for a half of the lattice and a shift begin.
func firstRow(half, shift int) int { return (2*min(shift, 1) + half) * rowsInSet }

func moreRow(n int) int { return min(n, moreRows-1) }

func lowBitRow(high int) int { return moreRows + min(high, 1) }

// code writes or reads a magnitude at the site that the network was last run on.
func (n *network) code(c *coder, half, shift, value int) int {
	rows, high := firstRow(half, shift), 0
	for high < mostMores && n.decide(c, rows+moreRow(high), value>>shift > high) {
		high++
	}
	if high == mostMores {
		high += c.within("a magnitude", c.natural(value>>shift-high), 0, maxMagnitude)
	}
	if shift > 0 {
		high = 2*high + count(n.decide(c, rows+lowBitRow(high), value>>(shift-1)&1 == 1))
		high = high<<(shift-1) | c.bits(value, shift-1)
	}
	return c.within("a magnitude", high, 0, maxMagnitude)
}
