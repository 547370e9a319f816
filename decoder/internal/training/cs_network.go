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
	// Adam's usual constants (Kingma and Ba, 2015).
	meanDecay, squareDecay = 0.9, 0.999
	mostGradient           = 16 // of one output, against outliers
)

// optimiser fits a network by Adam.
type optimiser struct {
	network, gradient      *gamp.Network
	mean, square           []float64
	steps                  int
	random                 *rand.Rand
	units, outputs, deltas kernel.Matrix[float32]
	columns                kernel.Matrix[float32] // the inputs, transposed
	bin                    bin
}

// newOptimiser starts from random hidden layers, and outputs of zero.
func newOptimiser(random *rand.Rand) *optimiser {
	o := &optimiser{
		network: gamp.NewNetwork(), gradient: gamp.NewNetwork(), random: random,
		units: kernel.NewMatrix[float32](gamp.Units, batchColumns), deltas: kernel.NewMatrix[float32](gamp.Units, batchColumns),
		outputs: kernel.NewMatrix[float32](gamp.Outputs, batchColumns), columns: kernel.NewMatrix[float32](batchColumns, gamp.Inputs),
	}
	o.mean, o.square = make([]float64, len(o.network.Weights)), make([]float64, len(o.network.Weights))
	for _, layer := range o.network.Layers[:2] {
		for i := range layer.Weights.Data {
			layer.Weights.Data[i] = float32(random.NormFloat64() / math.Sqrt(float64(layer.Weights.Cols)))
		}
	}
	return o
}

// run takes steps at a rate that falls to zero.
func (o *optimiser) run(examples []*example, steps int, rate float64) {
	defer kernel.FlushDenormals().Restore()
	for step := range steps {
		o.forward(func() *example { return examples[o.random.IntN(len(examples))] })
		o.backward()
		o.steps++
		size := rate * (1 - float64(step)/float64(steps)) * math.Sqrt(1-math.Pow(squareDecay, float64(o.steps)))
		for i, g := range o.gradient.Weights {
			o.mean[i] += (1 - meanDecay) * (float64(g) - o.mean[i])
			o.square[i] += (1 - squareDecay) * (float64(g*g) - o.square[i])
			o.network.Weights[i] -= float32(size * o.mean[i] / (math.Sqrt(o.square[i]) + 1e-8))
		}
	}
}

// loss returns the mean over the examples, and gives those that are new their targets.
func (o *optimiser) loss(examples []*example) (sum float64) {
	at, batches := 0, 0.0
	for ; at <= len(examples); batches++ {
		sum += o.forward(func() *example {
			at++
			return examples[(at-1)%len(examples)]
		})
		at-- // the last did not fit the batch
	}
	return sum / batches
}

// forward fills a batch, and returns its mean loss. It leaves the gradient in place of the outputs.
func (o *optimiser) forward(next func() *example) (loss float64) {
	var batch []*example
	column := 0
	for e := next(); column+len(e.Sources) <= batchColumns; e = next() {
		batch = append(batch, e)
		for j := range e.Sources {
			copy(o.columns.Row(column+j), e.Sources[j].Inputs[:])
		}
		column += len(e.Sources)
	}
	kernel.Transpose(o.units.Slice(gamp.FirstInput, gamp.Units, 0, batchColumns), o.columns)
	o.network.Forward(o.outputs, o.units)
	var buffer [mostStems]outputs
	column = 0
	for _, e := range batch {
		values := buffer[:len(e.Sources)]
		for j := range values {
			for i := range gamp.Outputs {
				values[j][i] = float64(o.outputs.Data[i*batchColumns+column+j])
			}
		}
		loss += o.bin.loss(e, values)
		for j := range values {
			for i, gradient := range values[j] {
				o.outputs.Data[i*batchColumns+column+j] = float32(gradient)
			}
		}
		column += len(values)
	}
	for i := range gamp.Outputs {
		clear(o.outputs.Row(i)[column:])
	}
	kernel.Clamp(o.outputs.Data, o.outputs.Data, -mostGradient, mostGradient)
	return loss / float64(len(batch))
}

// backward finds the gradient of the weights from that of the outputs.
func (o *optimiser) backward() {
	clear(o.deltas.Data)
	for i, layer := range slices.Backward(o.network.Layers[:]) {
		delta := o.outputs
		if i < len(o.network.Layers)-1 {
			delta = layer.Writes(o.deltas)
			size := delta.Rows * delta.Cols
			kernel.WherePositive(delta.Data[:size], layer.Writes(o.units).Data)
		}
		kernel.Gemm(o.gradient.Layers[i].Weights, delta, layer.Reads(o.units), false, true, false)
		if i > 0 {
			kernel.Gemm(layer.Reads(o.deltas), layer.Weights, delta, true, false, true)
		}
	}
}
