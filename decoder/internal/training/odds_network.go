package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	batchRows   = 512
	outputRows  = len(payload.NetworkWeights{}.Outputs)
	weightDecay = 0.003
	// mostFirstWeight has eleven bits, which keep the first layer's products exact.
	mostFirstWeight = 2047 * payload.WeightUnit
)

// magnitude is one example.
type magnitude struct {
	inputs             [payload.Inputs]float32
	half, shift, value int32
}

// oddsNetwork is the payload's network, for whole batches. Its inputs and its hidden layer end in a 1, for the biases.
type oddsNetwork struct {
	*adam
	hidden                   int
	layers, gradients        [2]kernel.Matrix[float32] // views of adam's
	in, active, back, logits kernel.Matrix[float32]    // a row for each example
}

// newOddsNetwork starts from so many of the hidden units of version 1.
func newOddsNetwork(hidden int) *oddsNetwork {
	grid, split := kernel.NewMatrix[float32], hidden*(payload.Inputs+1)
	size := split + outputRows*(hidden+1)
	n := &oddsNetwork{
		adam: newAdam(make([]float32, size), make([]float32, size), weightDecay), hidden: hidden,
		in: grid(batchRows, payload.Inputs+1), active: grid(batchRows, hidden+1), back: grid(batchRows, hidden+1), logits: grid(batchRows, outputRows),
	}
	views := func(all []float32) [2]kernel.Matrix[float32] {
		return [2]kernel.Matrix[float32]{
			{Data: all[:split], Rows: hidden, Cols: payload.Inputs + 1, Stride: payload.Inputs + 1},
			{Data: all[split:], Rows: outputRows, Cols: hidden + 1, Stride: hidden + 1},
		}
	}
	n.layers, n.gradients = views(n.weights), views(n.gradient)
	for input, column := range payload.Version1Weights.Columns {
		for unit, weight := range column[:hidden] {
			n.layers[0].Row(unit)[input] = weight
		}
	}
	for i, row := range payload.Version1Weights.Outputs {
		copy(n.layers[1].Row(i), append(row.Weights[:hidden:hidden], row.Bias))
	}
	return n
}

// fit shuffles the examples.
func (n *oddsNetwork) fit(examples []magnitude, epochs int, random *rand.Rand) {
	var rest []magnitude
	n.run(epochs*(len(examples)/batchRows), oddsRate, func() {
		if len(rest) < batchRows {
			random.Shuffle(len(examples), func(i, j int) { examples[i], examples[j] = examples[j], examples[i] })
			rest = examples
		}
		n.limit()
		n.forward(rest[:batchRows])
		n.backward()
		rest = rest[batchRows:]
	})
	n.limit()
}

func (n *oddsNetwork) limit() {
	for unit := range n.hidden {
		row := n.layers[0].Row(unit)[:payload.Inputs]
		kernel.Clamp(row, row, -mostFirstWeight, mostFirstWeight)
	}
}

// meanBits returns that of the examples' whole batches.
func (n *oddsNetwork) meanBits(examples []magnitude) (bits float64) {
	batches := len(examples) / batchRows
	for i := range batches {
		bits += n.forward(examples[i*batchRows:][:batchRows])
	}
	return bits / float64(batches*batchRows)
}

// forward returns the bits of a batch. It leaves their gradient in place of the logits.
func (n *oddsNetwork) forward(batch []magnitude) (bits float64) {
	for i := range batch {
		n.in.Row(i)[copy(n.in.Row(i), batch[i].inputs[:])] = 1
		n.active.Row(i)[n.hidden] = 1
	}
	kernel.Gemm(n.active.Slice(0, batchRows, 0, n.hidden), n.in, n.layers[0], false, true, false)
	kernel.Clamp(n.active.Data, n.active.Data, 0, math.MaxFloat32)
	kernel.Gemm(n.logits, n.active, n.layers[1], false, true, false)
	for i := range batch {
		bits += batch[i].bits(n.logits.Row(i))
	}
	return bits
}

// backward finds the gradient of the weights from that of the logits.
func (n *oddsNetwork) backward() {
	kernel.Gemm(n.gradients[1], n.logits, n.active, true, false, false)
	kernel.Gemm(n.back, n.logits, n.layers[1], false, false, false)
	kernel.WherePositive(n.back.Data, n.active.Data)
	kernel.Gemm(n.gradients[0], n.back.Slice(0, batchRows, 0, n.hidden), n.in, true, false, false)
}

// bits returns what the magnitude's decisions cost, and replaces each row's logit with its gradient.
func (m *magnitude) bits(logits []float32) float64 {
	likelihood := 1.0
	var gradient [outputRows]float32
	decide := func(row int, flag bool) {
		row += payload.FirstRow(int(m.half), int(m.shift))
		miss := float32(payload.TrueShares[payload.OddsIndex(logits[row])])/entropy.DecisionScale - float32(num.Count(flag))
		gradient[row], likelihood = gradient[row]+miss, likelihood*float64(1-num.Magnitude(miss))
	}
	high := int(m.value >> m.shift)
	for i := range min(high+1, payload.MostMores) {
		decide(payload.MoreRow(i), high > i)
	}
	if m.shift > 0 {
		decide(payload.LowBitRow(high), m.value>>(m.shift-1)&1 == 1)
	}
	copy(logits, gradient[:])
	return -math.Log2(likelihood)
}

// String returns the weights as the payload's files hold them.
func (n *oddsNetwork) String() string {
	var text strings.Builder
	for _, layer := range n.layers {
		for r := range layer.Rows {
			var words []string
			for _, weight := range layer.Row(r) {
				words = append(words, fmt.Sprint(int(math.Round(float64(weight/payload.WeightUnit)))))
			}
			fmt.Fprintln(&text, strings.Join(words, " "))
		}
	}
	return text.String()
}
