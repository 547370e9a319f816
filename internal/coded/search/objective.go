package search

import (
	"context"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// goal is what a fit lowers.
type goal int

const (
	// likelihood is that of the sources alone: Itakura-Saito, as in the paper.
	likelihood goal = iota
	// fewestBits is the bits and error of coding what the Wiener filter misses:
	// Σ residual² / (variance + noise), plus the log-determinant of the posterior.
	fewestBits
	// leastError is the squared error of the Wiener filter.
	leastError
)

const (
	// varianceWeight is how much a right variance counts beside a right mean. It is
	// under 1 as neighbours tell much of the variance anyway.
	varianceWeight = 0.7
	// anchorWeight is how much of the likelihood stays in fewestBits. That goal does not
	// depend on the variance of a source that is far the loudest, so without it a multiplicative
	// step divides by nearly zero there, and the fit diverges.
	anchorWeight = 0.01
)

// objective is the [model.Posterior] of known sources. Its evidence is the
// gradient of a goal, so the NTF's own updates descend it.
type objective struct {
	*statistics
	goal goal
	// envelopeWeight is how much the likelihood of all that is audible counts beside the goal.
	envelopeWeight float32

	// Evidence is written over the variances and to target.
	variance, target model.Tensor
	// offset receives the variances of a surrogate.
	offset model.Tensor

	// These rows are by band, for one channel of one frame.
	pooled                 [][]float32 // each source's variance in the band's cell, with its floor
	total, missed, hessian []float32   // sums over the sources
	// One source's gradient in the log of its variance is down − up, and neither is negative.
	up, down, curvature []float32
	mixing              []float32 // each source's weight in the mixture
}

func newObjective(s *statistics, goal goal, envelopeWeight float32) *objective {
	rows := num.Grid[float32](6, s.Bands())
	o := &objective{
		statistics: s, goal: goal, envelopeWeight: envelopeWeight, pooled: num.Grid[float32](s.Sources, s.Bands()),
		target: model.NewTensor(s.Tracks(), len(s.Frames), s.Bands()),
		total:  rows[0], missed: rows[1], hessian: rows[2], up: rows[3], down: rows[4], curvature: rows[5],
	}
	for _, weight := range s.Weights() {
		o.mixing = append(o.mixing, float32(weight))
	}
	return o
}

// Expect overwrites variance, which serves as the evidence's weight.
func (o *objective) Expect(ctx context.Context, variance model.Tensor) (model.Evidence, error) {
	o.variance = variance
	o.eachRow(func(source, track, frame int) {
		kernel.SlopesToEvidence(o.target.Row(track, frame), variance.Row(track, frame), o.up, o.down, o.pooled[source], o.width, o.binShare(frame))
	})
	return model.Evidence{Power: o.target, Weight: variance}, ctx.Err()
}

// eachRow sets the slopes of each live track in each frame, and calls use, which may overwrite
// that row of the variances. Silent rows are cleared.
func (o *objective) eachRow(use func(source, track, frame int)) {
	defer kernel.FlushDenormals().Restore()
	for frame, live := range o.Live {
		for channel := range o.Channels {
			o.setSums(frame, channel)
			for source := range o.Sources {
				if track := source*o.Channels + channel; live[track] {
					o.setSlopes(source, channel, frame)
					use(source, track, frame)
				} else {
					clear(o.variance.Row(track, frame))
					clear(o.target.Row(track, frame))
				}
			}
		}
	}
}

// countsBits is 1 where the goal is in bits, and 0 where it is squared error.
func (o *objective) countsBits() float32 { return float32(num.Count(o.goal != leastError)) }

// setSums sets what the sources of one channel of a frame have in common.
func (o *objective) setSums(frame, channel int) {
	clear(o.total)
	clear(o.missed)
	clear(o.hessian)
	for source, weight := range o.mixing {
		if track, pooled := source*o.Channels+channel, o.pooled[source]; o.Live[frame][track] {
			kernel.AddConst(pooled, o.variance.Row(track, frame), o.Floor(track))
			o.poolWithinCells(pooled, o.Frames[frame].Level)
			kernel.AddScaled(o.total, pooled, weight*weight)
		}
	}
	for source, weight := range o.mixing {
		if track := source*o.Channels + channel; o.Live[frame][track] && o.goal != likelihood {
			noise, _ := o.thresholds(source, frame)
			kernel.AddWienerSums(o.missed, o.hessian, o.pooled[source], noise, o.cross.Row(track, frame), o.mixture.Row(channel, frame), o.total, weight, o.countsBits())
		}
	}
}

// poolWithinCells gives the bands of each cell their mean.
func (s *statistics) poolWithinCells(values []float32, level int) {
	for _, cell := range s.SharedCells[level] {
		var sum float32
		part := values[cell.Band:cell.EndBand]
		for i, width := range s.width[cell.Band:cell.EndBand] {
			sum += part[i] * width
		}
		mean := sum / float32(s.Edges[cell.EndBand]-s.Edges[cell.Band])
		for i := range part {
			part[i] = mean
		}
	}
}

func (o *objective) setSlopes(source, channel, frame int) {
	track, variance, weight := source*o.Channels+channel, o.pooled[source], o.mixing[source]
	power, cross, mixture := o.power.Row(track, frame), o.cross.Row(track, frame), o.mixture.Row(channel, frame)
	noise, audible := o.thresholds(source, frame)
	if o.goal == likelihood {
		clear(o.up)
		clear(o.down)
		clear(o.curvature)
		kernel.AddLikelihoodSlopes(o.up, o.down, o.curvature, variance, noise, power, 1)
	} else {
		kernel.WienerSlopes(o.up, o.down, o.curvature, variance, noise, cross, mixture, o.total, o.missed, o.hessian, weight, o.countsBits())
	}
	if o.goal == fewestBits {
		kernel.AddSpreadSlopes(o.up, o.down, o.curvature, variance, noise, power, cross, mixture, o.total, weight, varianceWeight)
	}
	if o.envelopeWeight > 0 {
		kernel.AddLikelihoodSlopes(o.up, o.down, o.curvature, variance, audible, power, o.envelopeWeight)
	}
}

// surrogate returns the goal around a model. It is valid until the objective is used again.
func (o *objective) surrogate(ctx context.Context, ntf *model.NTF) (surrogate, error) {
	if err := ntf.Variances(ctx, o.variance); err != nil {
		return surrogate{}, err
	}
	if o.offset.Data == nil {
		o.offset = ntf.NewTensor()
	}
	kernel.Fill(o.offset.Data, 1e30) // a silent row keeps this, which no shift can move
	o.eachRow(o.setSurrogate)
	return surrogate{o.offset, o.target, o.variance, o.countsBits()}, ctx.Err()
}

// setSurrogate writes a row of a surrogate that has the goal's slope and curvature.
func (o *objective) setSurrogate(source, track, frame int) {
	noise, audible := o.thresholds(source, frame)
	kernel.SetSurrogate(o.offset.Row(track, frame), o.target.Row(track, frame), o.variance.Row(track, frame), o.pooled[source], o.total,
		o.up, o.down, o.curvature, noise, audible, o.width, 1/(o.mixing[source]*o.mixing[source]), o.Floor(track), o.binShare(frame), o.countsBits())
}
