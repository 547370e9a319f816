package gamp

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// This file is posterior.go for a stereo prior with a full covariance: a source's
// two axes may be correlated, differently in each band and frame.

// symmetric is a symmetric 2 × 2 matrix for each band or bin: the planes aa, ab and bb.
type symmetric [3][]float32

func newSymmetric(size int) symmetric {
	return symmetric{kernel.Make[float32](size), kernel.Make[float32](size), kernel.Make[float32](size)}
}

// sourceFrame is what a frame holds of a source, by axis.
type sourceFrame struct {
	re, im    [2][]float32 // the pseudo-observations, times their precision
	precision [2]float32
	rotation
}

// jointWork is one goroutine's memory for a frame.
type jointWork struct {
	sources         []sourceFrame
	byBand, byBin   []symmetric // each source's covariance, given its own pseudo-observations
	inverse, spread symmetric   // of the sum of those, by bands and by bins
	zeros           []float32
}

func newJointWork(sources int, bands *bands) *jointWork {
	bins := padded(bands.bins)
	w := &jointWork{
		sources: make([]sourceFrame, sources), inverse: newSymmetric(bands.count()), spread: newSymmetric(bins),
		zeros: kernel.Make[float32](bins),
	}
	for range sources {
		w.byBand, w.byBin = append(w.byBand, newSymmetric(bands.count())), append(w.byBin, newSymmetric(bins))
	}
	return w
}

// axisRows returns a source's rows of a tensor, with zeros for an axis that cannot sound.
func (v *view) axisRows(t model.Tensor, source, frame int) (rows [2][]float32) {
	for axis := range rows {
		if rows[axis] = t.Row(2*source+axis, frame); !v.live(2*source+axis, frame) {
			rows[axis] = v.workers[0].joint.zeros[:t.Bins]
		}
	}
	return rows
}

func (v *view) sourceFrame(source, frame int) sourceFrame {
	return sourceFrame{
		re: v.axisRows(v.observedRe, source, frame), im: v.axisRows(v.observedIm, source, frame),
		precision: [2]float32{v.precision.Row(2 * source)[frame], v.precision.Row(2*source + 1)[frame]},
		rotation:  v.panning[source],
	}
}

// solveJointly conditions on the mixture.
func (v *view) solveJointly(work *frameWork, frame int) {
	w := work.joint
	kernel.Fill(w.inverse[0], v.floor+v.slackVariance.Row(0)[frame])
	clear(w.inverse[1])
	kernel.Fill(w.inverse[2], v.floor+v.slackVariance.Row(0)[frame])
	v.loadMixture(work, 0, frame)
	for source := range w.sources {
		p, band, bin, variance := v.sourceFrame(source, frame), w.byBand[source], w.byBin[source], v.axisRows(v.variance, source, frame)
		w.sources[source] = p
		kernel.ConditionPair(band[0], band[1], band[2], w.inverse[0], w.inverse[1], w.inverse[2],
			variance[0], variance[1], v.correlation.Row(source, frame), p.precision[0], p.precision[1], p.cos, p.sin)
		for i := range band {
			work.bands.spread(bin[i], band[i])
		}
		kernel.SubtractPair(work.aRe, work.bRe, bin[0], bin[1], bin[2], p.re[0], p.re[1], p.cos, p.sin)
		kernel.SubtractPair(work.aIm, work.bIm, bin[0], bin[1], bin[2], p.im[0], p.im[1], p.cos, p.sin)
	}
	kernel.InvertPair(w.inverse[0], w.inverse[1], w.inverse[2])
	for i := range w.inverse {
		work.bands.spread(w.spread[i], w.inverse[i])
	}
	kernel.MulPair(work.aRe, work.bRe, w.spread[0], w.spread[1], w.spread[2])
	kernel.MulPair(work.aIm, work.bIm, w.spread[0], w.spread[1], w.spread[2])
}

// jointMean is independentMean for a full covariance. It may be called once for each source after solveJointly.
func (v *view) jointMean(work *frameWork, source int, scale float32) (variance [2]float32) {
	w := work.joint
	p, band, bin := w.sources[source], w.byBand[source], w.byBin[source]
	kernel.PairMean(work.meanRe[0], work.meanRe[1], bin[0], bin[1], bin[2], p.re[0], p.re[1], work.aRe, work.bRe, v.weight, p.cos, p.sin, scale)
	kernel.PairMean(work.meanIm[0], work.meanIm[1], bin[0], bin[1], bin[2], p.im[0], p.im[1], work.aIm, work.bIm, v.weight, p.cos, p.sin, scale)
	kernel.PairCovariance(band[0], band[1], band[2], w.inverse[0], w.inverse[1], w.inverse[2], p.cos, p.sin)
	var mean [3]float32
	for i, plane := range band {
		mean[i] = kernel.Dot(plane, v.bandWeight) / float32(v.framing.Bins())
	}
	cos, sin := p.cos, p.sin
	return [2]float32{
		max(cos*cos*mean[0]-2*cos*sin*mean[1]+sin*sin*mean[2], 0),
		max(sin*sin*mean[0]+2*cos*sin*mean[1]+cos*cos*mean[2], 0),
	}
}
