package payload

import (
	_ "embed"
	"strconv"
	"strings"
)

// Specification: "Weights".

// NetworkWeights are those that a network starts each segment with.
type NetworkWeights struct {
	Hidden  int
	Columns [Inputs + 1][MostHidden]float32 // the first layer by input, and then its biases
	Outputs [rowSets * rowsInSet]OutputRow
}

// OutputRow gives the logit of one decision.
type OutputRow struct {
	Weights [MostHidden]float32
	Bias    float32
}

// The weights are part of the format. docs/coded.md says how they were trained.
var (
	//go:embed weights.txt
	version1Text string
	//go:embed weights-sdr.txt
	sdrText string
	// The network for the ear is half as wide, so that a browser can keep up.
	//go:embed weights-ear.txt
	earText string

	Version1Weights, sdrWeights, earWeights = parseWeights(version1Text), parseWeights(sdrText), parseWeights(earText)
)

// parseWeights reads a line for each hidden unit and then for each output row. A line ends in its bias.
func parseWeights(text string) *NetworkWeights {
	w, lines := new(NetworkWeights), strings.Split(strings.TrimSpace(text), "\n")
	w.Hidden = len(lines) - len(w.Outputs)
	for row, line := range lines {
		for i, word := range strings.Fields(line) {
			number, err := strconv.Atoi(word)
			if err != nil {
				panic("payload: the network's weights: " + err.Error())
			}
			switch weight := float32(number) * WeightUnit; {
			case row < w.Hidden:
				w.Columns[i][row] = weight
			case i < w.Hidden:
				w.Outputs[row-w.Hidden].Weights[i] = weight
			default:
				w.Outputs[row-w.Hidden].Bias = weight
			}
		}
	}
	return w
}
