package classic

import (
	_ "embed"
	"strconv"
	"strings"
)

// The odds of a magnitude come from a network with one hidden layer. Its output
// layer has a row for each decision, and goes on learning within a segment.
const (
	inputs = 32
	// mostHidden is the widest hidden layer. Every width is a multiple of 8.
	mostHidden = 32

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

// weights are a network's.
type weights struct {
	hidden  int
	columns [inputs + 1][mostHidden]float32 // the first layer by input, and then its biases
	outputs [rowSets * rowsInSet]outputRow
}

type outputRow struct {
	weights [mostHidden]float32
	bias    float32
}

// The weights are part of the format. TestTrain makes those of version 2.
var (
	//go:embed weights.txt
	version1Text string
	//go:embed weights-sdr.txt
	sdrText string
	// The network for the ear is half as wide, so that a browser can keep up.
	//go:embed weights-ear.txt
	earText string

	version1Weights, sdrWeights, earWeights = parseWeights(version1Text), parseWeights(sdrText), parseWeights(earText)
)

func (d *description) networkWeights() *weights {
	switch {
	case d.ear != nil:
		return earWeights
	case d.version2:
		return sdrWeights
	}
	return version1Weights
}

// parseWeights reads a line for each hidden unit and then for each output row. A line ends in its bias.
func parseWeights(text string) *weights {
	w, lines := new(weights), strings.Split(strings.TrimSpace(text), "\n")
	w.hidden = len(lines) - len(w.outputs)
	for row, line := range lines {
		for i, word := range strings.Fields(line) {
			number, err := strconv.Atoi(word)
			if err != nil {
				panic("classic: the network's weights: " + err.Error())
			}
			switch weight := float32(number) * weightUnit; {
			case row < w.hidden:
				w.columns[i][row] = weight
			case i < w.hidden:
				w.outputs[row-w.hidden].weights[i] = weight
			default:
				w.outputs[row-w.hidden].bias = weight
			}
		}
	}
	return w
}

// network is a copy of the weights that learns, and its answer to one site. Each product
// is converted before it is added, so that no processor fuses the two.
type network struct {
	weights
	in     [inputs]float32
	active [mostHidden]float32
}

func (n *network) decide(c *coder, row int, flag bool) bool {
	out := &n.outputs[row]
	var part0, part1, part2, part3 float32
	for i := 0; i < n.hidden; i += 4 {
		w, x := (*[4]float32)(out.weights[i:]), (*[4]float32)(n.active[i:])
		part0 += float32(x[0] * w[0])
		part1 += float32(x[1] * w[1])
		part2 += float32(x[2] * w[2])
		part3 += float32(x[3] * w[3])
	}
	flag, miss := c.decide((part0+part1)+(part2+part3)+out.bias, flag)
	change := float32(miss * learningRate)
	for i := 0; i < n.hidden; i += 4 {
		w, x := (*[4]float32)(out.weights[i:]), (*[4]float32)(n.active[i:])
		w[0] += float32(x[0] * change)
		w[1] += float32(x[1] * change)
		w[2] += float32(x[2] * change)
		w[3] += float32(x[3] * change)
	}
	out.bias += change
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
