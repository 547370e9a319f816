package payload

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Axes" and "Weighted axes".

// wienerTool shares out the mixture by the sources' variances, and finds the axes along which that estimate errs.
// weightedWienerTool measures each source along them in units of its mask.
var wienerTool, weightedWienerTool = newWienerTool(false), newWienerTool(true)

func newWienerTool(weighted bool) *Tool {
	return &Tool{
		walk: func(w *Walk) steps {
			w.Posterior = newPosterior(w.Head, weighted)
			return steps{beginChannel: func() { w.Posterior.set(w) }}
		},
		synthesis: func(w *Walk) additions {
			return additions{channel: func(s *Synthesis) {
				w.Posterior.AddMeans(s.sources, s.unexplained, 1)
			}}
		},
	}
}

// Posterior is what the model says of the sources in one channel of one frame,
// given the mixture. In each cell their mean is the mixture times a gain, and
// the rest lies on orthonormal axes, one fewer than the sources.
//
// It follows from the stream alone, in operations that are rounded one by one,
// so that it is the same on every processor, even where axes are ill-defined.
type Posterior struct {
	Cells []Cell
	// These are by source and cell: the variances and the masks as given, and the gains.
	pooled, masks, gains [][]float32

	coded []codedCell // those with an axis worth coding
	axes  []axis
	leads []int // for each cell, its loudest source; only if weighted

	weighted bool
	least    float64 // only axes whose variance reaches this are kept; without a residual, none does

	sources int
	Weights []float64 // of the sources in the mixture
	// In the present cell, each source is in units of its mask, if it has one.
	units, mixing []float64
	unitsByCell   []float32 // coded cell × source
	variance      []float64
	withMixture   []float64 // the covariance with the mixture
	power         []float64 // the variance in the mixture
	order         []int     // live sources, loudest first
	directions    []float64 // axis × source
	covariance    []float64
	steps         []helmertStep
}

// codedCell is a cell's axes, strongest sources first.
type codedCell struct {
	Cell
	lead          int // the loudest source, which owns no axis
	axis, endAxis int
}

// axis is a direction in which one source, its owner, mostly trades with the louder ones.
type axis struct {
	owner  int
	spread float32 // the standard deviation along it
	gain   float32 // the owner's share of the mixture
}

// helmertStep is what the covariance needs to know of an axis.
type helmertStep struct {
	tie     float64 // its covariance with the mixture
	outward float64 // minus its component along a louder source, over that source's weight
}

// reach limits how many places apart two axes may be and still be turned against each other.
const reach = 3

func newPosterior(h *Head, weighted bool) *Posterior {
	return &Posterior{
		weighted: weighted, least: math.Inf(1),
		pooled: num.Grid[float32](h.Sources, h.Bands()), masks: num.Grid[float32](h.Sources, h.Bands()), gains: num.Grid[float32](h.Sources, h.Bands()),
		leads: make([]int, h.Bands()), sources: h.Sources, Weights: h.Weights(),
		units: slices.Repeat([]float64{1}, h.Sources), mixing: h.Weights(),
		variance: make([]float64, h.Sources), power: make([]float64, h.Sources), withMixture: make([]float64, h.Sources),
		covariance: make([]float64, h.Sources*h.Sources),
	}
}

// direction returns an axis's component for each source.
func (p *Posterior) direction(axis int) []float64 { return p.directions[axis*p.sources:][:p.sources] }

// set conditions the walk's present channel on the mixture.
func (p *Posterior) set(w *Walk) {
	least := p.least
	p.Cells = w.FrameCells()
	p.unitsByCell = p.unitsByCell[:0]
	p.coded, p.axes, p.directions, p.order = p.coded[:0], p.axes[:0], p.directions[:0], p.order[:0]
	for source := range p.sources {
		if w.IsLive(source) {
			p.order = append(p.order, source)
		} else {
			clear(p.gains[source])
		}
	}
	for _, source := range p.order {
		w.pool(p.pooled[source], p.Cells, w.variances[w.track(source)])
		if p.weighted {
			w.pool(p.masks[source], p.Cells, w.Masks[source])
		}
	}
	for i := range p.Cells {
		var total, greatest float64
		for _, source := range p.order {
			weight, variance := p.Weights[source], float64(p.pooled[source][i])
			p.power[source], p.withMixture[source] = float64(weight*weight)*variance, weight*variance
			if p.weighted {
				unit := float64(p.masks[source][i])
				p.units[source], p.mixing[source] = unit, weight*unit
				variance /= unit * unit
			}
			p.variance[source] = variance
			if variance > greatest {
				greatest = variance
			}
		}
		if greatest >= least || p.weighted {
			p.sort()
		}
		if len(p.order) > 0 {
			p.leads[i] = p.order[0]
		}
		for _, source := range p.order {
			total += p.power[source]
		}
		inverse := 1 / total
		for _, source := range p.order {
			p.gains[source][i] = float32(p.withMixture[source] * inverse)
		}
		if first := len(p.axes); greatest >= least && p.addAxes(total, least) {
			p.diagonalise(first, least)
			p.coded = append(p.coded, codedCell{p.Cells[i], p.order[0], first, len(p.axes)})
			for _, unit := range p.units {
				p.unitsByCell = append(p.unitsByCell, float32(unit))
			}
		}
	}
}

// sort orders the sources by falling power, and equal ones by their number.
func (p *Posterior) sort() {
	for i := 1; i < len(p.order); i++ {
		source, at := p.order[i], i
		for ; at > 0; at-- {
			other := p.order[at-1]
			if p.power[other] > p.power[source] || p.power[other] == p.power[source] && other < source {
				break
			}
			p.order[at] = other
		}
		p.order[at] = source
	}
}

// addAxes sets each source against all louder ones: Helmert's basis. Where
// variances lie far apart, these are the eigenvectors of the posterior already.
// It fills the covariance of the axes that it keeps, and reports if there are any.
func (p *Posterior) addAxes(total, least float64) bool {
	p.steps = p.steps[:0]
	lead := p.order[0]
	mass, power := float64(p.mixing[lead]*p.mixing[lead]), p.power[lead] // of the louder sources
	for place := 1; place < len(p.order); place++ {
		source := p.order[place]
		weight, variance := p.mixing[source], p.variance[source]
		wider := mass + float64(weight*weight)
		norm := 1 / math.Sqrt(mass*wider)
		own, outward := float64(mass*norm), float64(weight*norm)
		tie := outward * (float64(mass*variance) - power)
		spread := float64(float64(own*own)*variance) + float64(float64(outward*outward)*power) - float64(tie*tie)/total
		if n := len(p.steps); spread >= least {
			for k, other := range p.steps {
				between := -float64(other.tie * (outward + tie/total))
				p.covariance[k*p.sources+n], p.covariance[n*p.sources+k] = between, between
			}
			p.covariance[n*p.sources+n] = spread
			p.steps = append(p.steps, helmertStep{tie, outward})
			p.axes = append(p.axes, axis{owner: source, gain: float32(p.power[source] / total)})
			p.directions = append(p.directions, make([]float64, p.sources)...)
			direction := p.direction(len(p.axes) - 1)
			for _, louder := range p.order[:place] {
				direction[louder] = -outward * p.mixing[louder]
			}
			direction[source] = own
		}
		mass, power = wider, power+p.power[source]
	}
	return len(p.steps) > 0
}

// diagonalise takes one sweep of Jacobi's rotations over the newest axes, and sets their spreads.
func (p *Posterior) diagonalise(first int, least float64) {
	n, stride, cov := len(p.axes)-first, p.sources, p.covariance
	for gap := 1; gap <= reach; gap++ {
		for k, l := 0, gap; l < n; k, l = k+1, l+1 {
			a, b, between := cov[k*stride+k], cov[l*stride+l], cov[k*stride+l]
			if !(float64(between*between)*256 > math.Abs(a*b)) {
				continue // it would save under 0.003 bits
			}
			theta := (b - a) / (between + between)
			tangent := math.Copysign(1/(math.Abs(theta)+math.Sqrt(float64(theta*theta)+1)), theta)
			cos := 1 / math.Sqrt(float64(tangent*tangent)+1)
			sin := tangent * cos
			rotate(cov[k*stride:][:n], cov[l*stride:][:n], cos, sin)
			for i := range n {
				cov[i*stride+k], cov[i*stride+l] = cov[k*stride+i], cov[l*stride+i]
			}
			shift := float64(tangent * between)
			cov[k*stride+k], cov[l*stride+l], cov[k*stride+l], cov[l*stride+k] = a-shift, b+shift, 0, 0
			rotate(p.direction(first+k), p.direction(first+l), cos, sin)
		}
	}
	for k := range n {
		variance := cov[k*stride+k]
		if !(variance > least/4) {
			variance = least / 4
		}
		p.axes[first+k].spread = float32(math.Sqrt(variance))
	}
}

func rotate(x, y []float64, cos, sin float64) {
	for i, a := range x {
		x[i], y[i] = float64(cos*a)-float64(sin*y[i]), float64(sin*a)+float64(cos*y[i])
	}
}

// addScaled is [kernel.AddScaled] for a cell, which may have too few bins to repay that call.
func addScaled(bins, x []float32, scale float32) {
	if len(bins) >= 8 {
		kernel.AddScaled(bins, x, scale)
		return
	}
	for bin := range bins {
		bins[bin] += float32(scale * x[bin])
	}
}

// AddMeans adds to each source's bins its mean, given the mixture's bins, times sign.
func (p *Posterior) AddMeans(sources [][]float32, mixture []float32, sign float32) {
	for _, source := range p.order {
		gains, bins := p.gains[source][:len(p.Cells)], sources[source]
		for i, cell := range p.Cells {
			addScaled(bins[cell.Bin:cell.EndBin], mixture[cell.Bin:], sign*gains[i])
		}
	}
}
