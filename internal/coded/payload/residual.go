package payload

import (
	"math"

	"github.com/csiss/csiss/entropy"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/portable"
)

// Specification: "The residual" and "Lattice".
//
// The residual is what the Wiener filter misses, as a coordinate along each of the posterior's axes.

// residualTool codes it with a network of the given weights.
func residualTool(weights *NetworkWeights, cut cutoff) *Tool {
	return &Tool{
		head: func(h *Head, c *coder) { h.Lattice.code(c) },
		digest: func(h *Head, d digest) {
			d.add(h.Lattice.Exponent)
			d.add(h.Lattice.Offsets[:]...)
		},
		walk: func(w *Walk) steps {
			r := &Residual{walk: w, neighbours: newNeighbours(w.Shape), network: network{NetworkWeights: *weights}, signs: newSignModel(w.Sources)}
			w.Residual, w.Posterior.least = r, cut.least(&w.Lattice)
			return steps{beginFrame: func() { r.neighbours.advance(w.Frames[w.Frame].Level) }, codeChannel: r.code}
		},
		synthesis: func(w *Walk) additions {
			return additions{channel: func(s *Synthesis) { w.Residual.AddTo(s.sources, 1) }}
		},
	}
}

const (
	StepSteps = 1024 // to the octave
	StepBits  = 16
	// Indices up to this size have a centroid of their own; larger ones share the last.
	Centroids    = 3
	CentroidBits = 6
	CentroidUnit = 1.0 / 64
)

// Lattice is the quantiser of a segment's residual.
type Lattice struct {
	Gaussian bool // the paper's: scalar, uniform, and coded under the model alone
	Exponent int  // log2 of the step, in 1/stepSteps
	Offsets  [Centroids]int

	Step float64 // it is set when the rest is read or written
}

func (l *Lattice) code(c *coder) {
	l.Gaussian = c.bit(l.Gaussian)
	l.Exponent = c.bits(l.Exponent+1<<(StepBits-1), StepBits) - 1<<(StepBits-1)
	for i, offset := range l.Offsets {
		l.Offsets[i] = c.bits(offset+1<<(CentroidBits-1), CentroidBits) - 1<<(CentroidBits-1)
	}
	l.Step = portable.Exp2(float64(l.Exponent) / StepSteps)
}

// value returns the coordinate that an index other than zero stands for.
func (l *Lattice) value(index int32) float64 {
	size := num.Abs(int(index))
	return math.Copysign((float64(size)+float64(float64(l.Offsets[min(size, Centroids)-1])*CentroidUnit))*l.Step, float64(index))
}

// cutoff is how many times under the squared step an axis's variance may lie and still be coded.
type cutoff struct{ trellis, gaussian float64 }

var plainCutoff, weightedCutoff = cutoff{16, 128}, cutoff{8, 8}

func (c cutoff) least(l *Lattice) float64 {
	if l.Gaussian {
		return l.Step * l.Step / c.gaussian
	}
	return l.Step * l.Step / c.trellis
}

// Trellis-coded quantisation. A state's lowest bit allows one half of the
// lattice: the even indices, or zero and the odd ones. Each magnitude's parity
// picks the next state. The encoder searches all paths, which gains most of what
// a vector quantiser could; the decoder only follows one.
const States = 64

// The parity checks of Ungerboeck's code for that many states.
const halfCheck, parityCheck = 0o103, 0o024

// NextState returns the state that a magnitude leads to.
func NextState(state, value int) int {
	return (state ^ state&1*halfCheck ^ value&1*parityCheck) >> 1
}

// IndexSize returns the size of the index that a magnitude stands for in a half.
func IndexSize(half, value int) int { return max(2*value-half, 0) }

// Residual reads or writes the coordinates of a segment, a frame and channel at a time.
type Residual struct {
	// Wanted is what a writer codes next: for each coordinate a magnitude, with the coordinate's sign.
	Wanted []int32
	// Indices are the points of the lattice that the last channel's symbols stand for.
	Indices []int32
	// State is that of the trellis.
	State int
	// Observe, if set, sees each magnitude that is coded.
	Observe func(Magnitude)

	walk       *Walk
	neighbours *neighbours
	network    network
	signs      *signModel
}

// Magnitude is one that was coded, with its context.
type Magnitude struct {
	Inputs             *[Inputs]float32 // the network's; the next magnitude overwrites them
	Expected           float32
	Half, Shift, Value int
}

// EachSite visits the present channel's coordinates in the order of coding. visit returns
// the index there, which becomes context for the rest. A writer may rehearse a channel so, before it is coded.
func (r *Residual) EachSite(visit func(*Site) int32) {
	r.neighbours.walk(r.walk.Posterior, r.walk.Channel, float32(r.walk.Lattice.Step), visit)
}

func (r *Residual) code(c *coder) {
	indices, wanted := r.Indices[:0], r.Wanted
	r.EachSite(func(s *Site) int32 {
		var value int
		if c.writer != nil {
			value, wanted = int(wanted[0]), wanted[1:]
		}
		index := int32(r.codeOne(c, s, value))
		indices = append(indices, index)
		return index
	})
	r.Indices = indices
	addAll(r.walk.digest, indices)
}

func (r *Residual) codeOne(c *coder, s *Site, signed int) int {
	if r.walk.Lattice.Gaussian {
		return c.gaussian(entropy.Scale(num.Clamp(int(float32(4*num.RoughLog(s.spread))+12.625), 0, int(entropy.MaxScale))), signed)
	}
	half := r.State & 1
	expected, shift := r.neighbours.describe(&r.network.in, s)
	r.network.forward()
	value := r.network.code(c, half, shift, num.Abs(signed))
	if r.Observe != nil {
		r.Observe(Magnitude{&r.network.in, expected, half, shift, value})
	}
	r.State = NextState(r.State, value)
	size := IndexSize(half, value)
	if size > 0 && r.signs.code(c, s, float32(size), signed < 0) {
		return -size
	}
	return size
}

// Project appends the sources' coordinates along the axes, in the order of coding.
func (p *Posterior) Project(coordinates []float32, sources [][]float32) []float32 {
	for i, cell := range p.coded {
		first, axes := len(coordinates), cell.endAxis-cell.axis
		coordinates = append(coordinates, make([]float32, axes*(cell.EndBin-cell.Bin))...)
		for n := range axes {
			along := coordinates[first+n:]
			for source, part := range p.direction(cell.axis + n) {
				if part == 0 {
					continue
				}
				scale := float32(part) / p.unitsByCell[i*p.sources+source]
				for bin, x := range sources[source][cell.Bin:cell.EndBin] {
					along[bin*axes] += float32(scale * x)
				}
			}
		}
	}
	return coordinates
}

// AddTo adds to the sources' bins what the last channel's indices stand for, times sign.
func (r *Residual) AddTo(sources [][]float32, sign float64) {
	p, lattice, indices := r.walk.Posterior, &r.walk.Lattice, r.Indices
	for i, cell := range p.coded {
		units := p.unitsByCell[i*p.sources:][:p.sources]
		for bin := cell.Bin; bin < cell.EndBin; bin++ {
			for axis := cell.axis; axis < cell.endAxis; axis++ {
				if index := indices[0]; index != 0 {
					value := sign * lattice.value(index)
					for source, part := range p.direction(axis) {
						sources[source][bin] += float32(float32(part*value) * units[source])
					}
				}
				indices = indices[1:]
			}
		}
	}
}
