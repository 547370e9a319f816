package gamp

import (
	_ "embed"
	"encoding/binary"
	"math"
	"sync"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// The network's units are the rows of one matrix, with a column for each band:
// the second hidden layer, the first, a constant 1, and the inputs.
const (
	firstHidden, secondHidden = 24, 12

	biasUnit = secondHidden + firstHidden
	// FirstInput is the unit at which the inputs start.
	FirstInput = biasUnit + 1
	// Units is how many there are.
	Units = FirstInput + Inputs

	// Outputs are the logarithms of the gains on the NTF's two variances, and the
	// correlation of the axes as Fisher's z.
	Outputs = 3
	// MaxLogGain and MaxFisherZ bound them, within what float32 can solve.
	MaxLogGain, MaxFisherZ = 6, 4
)

// Network is a perceptron that turns the statistics around one band and frame of
// a source into its prior covariance there. It is no part of the format.
type Network struct {
	Weights []float32
	Layers  [3]Layer // the last gives the outputs; the others are rectified
}

// Layer is a product of some weights and a run of units.
type Layer struct {
	Weights  kernel.Matrix[float32]
	From, To int // the first unit that it reads, and that a hidden layer writes
}

// NewNetwork returns a network of zeros, which leaves the NTF as it is.
func NewNetwork() *Network {
	n, size := &Network{}, 0
	n.Layers = [3]Layer{
		{kernel.Matrix[float32]{Rows: firstHidden, Cols: 1 + Inputs}, biasUnit, secondHidden},
		{kernel.Matrix[float32]{Rows: secondHidden, Cols: firstHidden + 1}, secondHidden, 0},
		{kernel.Matrix[float32]{Rows: Outputs, Cols: Units}, 0, 0},
	}
	for _, layer := range n.Layers {
		size += layer.Weights.Rows * layer.Weights.Cols
	}
	n.Weights = kernel.Make[float32](size)
	rest := n.Weights
	for i := range n.Layers {
		m := &n.Layers[i].Weights
		m.Stride, m.Data, rest = m.Cols, rest[:m.Rows*m.Cols], rest[m.Rows*m.Cols:]
	}
	return n
}

// Reads returns the layer's inputs among the units.
func (l Layer) Reads(units kernel.Matrix[float32]) kernel.Matrix[float32] {
	return units.Slice(l.From, l.From+l.Weights.Cols, 0, units.Cols)
}

// Writes returns a hidden layer's outputs among the units.
func (l Layer) Writes(units kernel.Matrix[float32]) kernel.Matrix[float32] {
	return units.Slice(l.To, l.To+l.Weights.Rows, 0, units.Cols)
}

// Forward sets the hidden units and the outputs from the inputs. The units' rows must have no gaps between them.
func (n *Network) Forward(outputs, units kernel.Matrix[float32]) {
	kernel.Fill(units.Row(biasUnit), 1)
	for _, layer := range n.Layers[:2] {
		hidden := layer.Writes(units)
		kernel.Gemm(hidden, layer.Weights, layer.Reads(units), false, false, false)
		values := hidden.Data[:hidden.Rows*hidden.Cols]
		kernel.Clamp(values, values, 0, math.MaxFloat32)
	}
	kernel.Gemm(outputs, n.Layers[2].Weights, units, false, false, false)
}

// trainedWeights are little-endian float32, written by decoder/internal/training.
//
//go:embed weights.bin
var trainedWeights []byte

var trained = sync.OnceValue(func() *Network {
	n := NewNetwork()
	if size, err := binary.Decode(trainedWeights, binary.LittleEndian, n.Weights); err != nil || size != len(trainedWeights) {
		panic("gamp: weights.bin does not fit the network")
	}
	return n
})
