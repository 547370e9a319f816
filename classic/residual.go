package classic

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/dsp/portable"
)

const (
	stepSteps = 1024 // to the octave
	stepBits  = 16
	// Indices up to this size have a centroid of their own; larger ones share the last.
	centroids    = 3
	centroidBits = 6
	centroidUnit = 1.0 / 64
)

// lattice is the quantiser of a segment's residual.
type lattice struct {
	gaussian bool // the paper's: scalar, uniform, and coded under the model alone
	exponent int  // log2 of the step, in 1/stepSteps
	offsets  [centroids]int

	step float64
}

func (l *lattice) code(c *coder) {
	l.gaussian = c.bit(l.gaussian)
	l.exponent = c.bits(l.exponent+1<<(stepBits-1), stepBits) - 1<<(stepBits-1)
	for i, offset := range l.offsets {
		l.offsets[i] = c.bits(offset+1<<(centroidBits-1), centroidBits) - 1<<(centroidBits-1)
	}
	l.step = portable.Exp2(float64(l.exponent) / stepSteps)
}

// least returns the variance under which an axis is not coded.
func (l *lattice) least(d *description) float64 {
	if d.ear != nil {
		return l.step * l.step / 8
	}
	if l.gaussian {
		return l.step * l.step / 128
	}
	return l.step * l.step / 16
}

// value returns the coordinate that an index other than zero stands for.
func (l *lattice) value(index int32) float64 {
	size := abs(int(index))
	return math.Copysign((float64(size)+float64(float64(l.offsets[min(size, centroids)-1])*centroidUnit))*l.step, float64(index))
}

// Trellis-coded quantisation. A state's lowest bit allows one half of the
// lattice: the even indices, or zero and the odd ones. Each magnitude's parity
// picks the next state. The encoder searches all paths, which gains most of what
// a vector quantiser could; the decoder only follows one.
const states = 64

// The parity checks of Ungerboeck's code for that many states.
const halfCheck, parityCheck = 0o103, 0o024

func nextState(state, value int) int {
	return (state ^ state&1*halfCheck ^ value&1*parityCheck) >> 1
}

// indexSize returns the size of the index that a magnitude stands for in a half.
func indexSize(half, value int) int { return max(2*value-half, 0) }

// residualCoder quantises and codes the coordinates of a segment, a frame and channel at a time.
type residualCoder struct {
	*lattice
	neighbours *neighbours
	network    network
	signs      *signModel
	state      int
	viterbi    viterbi
	rates      *rateTable // if set, it prices magnitudes for the encoder
	observe    observer   // may be nil
}

// observer sees each magnitude with its context, to train the network.
type observer func(in *[inputs]float32, half, shift, value int)

func newResidualCoder(d *description, l *lattice) *residualCoder {
	return &residualCoder{lattice: l, neighbours: newNeighbours(d.shape), network: network{weights: *d.networkWeights()}, signs: newSignModel(d.sources)}
}

// code writes what quantise chose, or reads it. It appends the indices.
func (r *residualCoder) code(c *coder, indices []int32, p *posterior, channel int, values []int32) []int32 {
	r.neighbours.walk(p, channel, float32(r.step), func(s *site) int32 {
		var value int
		if c.writer != nil {
			value, values = int(values[0]), values[1:]
		}
		index := int32(r.codeOne(c, s, value))
		indices = append(indices, index)
		return index
	})
	return indices
}

func (r *residualCoder) codeOne(c *coder, s *site, signed int) int {
	if r.gaussian {
		return c.gaussian(entropy.Scale(clamp(int(float32(4*roughLog(s.spread))+12.625), 0, int(entropy.MaxScale))), signed)
	}
	half := r.state & 1
	expected, shift := r.neighbours.describe(&r.network.in, s)
	r.network.forward()
	value := r.network.code(c, half, shift, abs(signed))
	if r.observe != nil {
		r.observe(&r.network.in, half, shift, value)
	}
	if r.rates != nil && shift == 0 {
		r.rates.context(expected).add(half, value)
	}
	r.state = nextState(r.state, value)
	size := indexSize(half, value)
	if size > 0 && r.signs.code(c, s, float32(size), signed < 0) {
		return -size
	}
	return size
}
