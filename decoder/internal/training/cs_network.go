package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/csiss/csiss/decoder/internal/gamp"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	batchColumns = 512 // a column for each source of each example
	mostGradient = 16  // of one output, against outliers
)

// csNetwork is the cs decoder's network, in training.
type csNetwork struct {
	network, gradient      *gamp.Network
	adam                   *adam
	random                 *rand.Rand
	units, outputs, deltas kernel.Matrix[float32]
	columns                kernel.Matrix[float32] // the inputs, transposed
	bin                    bin
}

// newCSNetwork starts from random hidden layers, and outputs of zero.
func newCSNetwork(random *rand.Rand) *csNetwork {
	n := &csNetwork{
		network: gamp.NewNetwork(), gradient: gamp.NewNetwork(), random: random,
		units: kernel.NewMatrix[float32](gamp.Units, batchColumns), deltas: kernel.NewMatrix[float32](gamp.Units, batchColumns),
		outputs: kernel.NewMatrix[float32](gamp.Outputs, batchColumns), columns: kernel.NewMatrix[float32](batchColumns, gamp.Inputs),
	}
	n.adam = newAdam(n.network.Weights, n.gradient.Weights, 0)
	for _, layer := range n.network.Layers[:2] {
		for i := range layer.Weights.Data {
			layer.Weights.Data[i] = float32(random.NormFloat64() / math.Sqrt(float64(layer.Weights.Cols)))
		}
	}
	return n
}

// learn takes steps on batches of the examples.
func (n *csNetwork) learn(examples []*example, steps int, rate float64) {
	n.adam.run(steps, rate, func() {
		n.forward(func() *example { return examples[n.random.IntN(len(examples))] })
		n.backward()
	})
}

// loss returns the mean over the examples, and gives those that are new their targets.
func (n *csNetwork) loss(examples []*example) (sum float64) {
	at, batches := 0, 0.0
	for ; at <= len(examples); batches++ {
		sum += n.forward(func() *example {
			at++
			return examples[(at-1)%len(examples)]
		})
		at-- // the last did not fit the batch
	}
	return sum / batches
}

// forward fills a batch, and returns its mean loss. It leaves the gradient in place of the outputs.
func (n *csNetwork) forward(next func() *example) (loss float64) {
	var batch []*example
	column := 0
	for e := next(); column+len(e.Sources) <= batchColumns; e = next() {
		batch = append(batch, e)
		for j := range e.Sources {
			copy(n.columns.Row(column+j), e.Sources[j].Inputs[:])
		}
		column += len(e.Sources)
	}
	kernel.Transpose(n.units.Slice(gamp.FirstInput, gamp.Units, 0, batchColumns), n.columns)
	n.network.Forward(n.outputs, n.units)
	var buffer [mostStems]outputs
	column = 0
	for _, e := range batch {
		values := buffer[:len(e.Sources)]
		for j := range values {
			for i := range gamp.Outputs {
				values[j][i] = float64(n.outputs.Data[i*batchColumns+column+j])
			}
		}
		loss += n.bin.loss(e, values)
		for j := range values {
			for i, gradient := range values[j] {
				n.outputs.Data[i*batchColumns+column+j] = float32(gradient)
			}
		}
		column += len(values)
	}
	for i := range gamp.Outputs {
		clear(n.outputs.Row(i)[column:])
	}
	kernel.Clamp(n.outputs.Data, n.outputs.Data, -mostGradient, mostGradient)
	return loss / float64(len(batch))
}

// backward finds the gradient of the weights from that of the outputs.
func (n *csNetwork) backward() {
	clear(n.deltas.Data)
	for i, layer := range slices.Backward(n.network.Layers[:]) {
		delta := n.outputs
		if i < len(n.network.Layers)-1 {
			delta = layer.Writes(n.deltas)
			size := delta.Rows * delta.Cols
			kernel.WherePositive(delta.Data[:size], layer.Writes(n.units).Data)
		}
		kernel.Gemm(n.gradient.Layers[i].Weights, delta, layer.Reads(n.units), false, true, false)
		if i > 0 {
			kernel.Gemm(layer.Reads(n.deltas), layer.Weights, delta, true, false, true)
		}
	}
}
