package gamp

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// The planes of statistics that the network's inputs are made from. Most come
// for each axis, and most are relative to the refined variances.
const (
	planeUp     = 0 // the two parts of the likelihood's gradient
	planeDown   = 2
	planeMoment = 4 // the second moments of the estimate that all views have made
	planeCross  = 6
	planePower  = 7 // the same moments, not divided by those variances
	planes      = 9

	// varianceShare of the posterior variance goes into the moments, so that where little is known they show no correlation.
	varianceShare = 0.25

	// planeGap is the zeros before each plane, so that one pass smooths them all over bands.
	planeGap = 16
)

// statistics is the planes of one source in one frame, side by side.
type statistics struct {
	data  []float32
	bands int
}

func statisticsSize(bands int) int { return planes*(bands+planeGap) + planeGap }

func (s statistics) plane(i int) []float32 { return s.data[planeGap+i*(s.bands+planeGap):][:s.bands] }

// statistics returns those of the source at hand. Past either end, the last frame repeats.
func (v *view) statistics(frame int) statistics {
	return statistics{v.statisticsStore.Row(min(max(frame, 0), v.frames-1)), v.variance.Bins}
}

// stereo tells whether both of a source's axes can sound in a frame. Elsewhere the network has nothing to add.
func (v *view) stereo(source, frame int) bool {
	return v.live(2*source, frame) && v.live(2*source+1, frame)
}

// gatherStatistics needs the view to hold a round's refined variances, and their evidence.
func (v *view) gatherStatistics(ctx context.Context, source int) error {
	return v.forFrames(ctx, func(work *frameWork, frame int) {
		if v.stereo(source, frame) {
			v.gatherSource(work, source, frame)
		} else {
			clear(v.statistics(frame).data)
		}
	})
}

func (v *view) gatherSource(work *frameWork, source, frame int) {
	s, powers, re, im := v.statistics(frame), work.joint.spread, work.meanRe, work.meanIm
	for c := range 2 {
		work.analyze(re[c], im[c], v.tracks[2*source+c].estimate, frame)
	}
	if turn := v.panning[source]; turn.sin != 0 {
		kernel.Rotate(re[0], re[1], turn.cos, -turn.sin)
		kernel.Rotate(im[0], im[1], turn.cos, -turn.sin)
	}
	kernel.PairPowers(powers[0], powers[1], powers[2], re[0], im[0], re[1], im[1])
	refined := v.axisRows(v.variance, source, frame)
	work.bands.average(s.plane(planeCross), powers[1])
	kernel.OverRoot(s.plane(planeCross), s.plane(planeCross), refined[0], refined[1])
	for axis := range 2 {
		track := 2*source + axis
		work.bands.average(s.plane(planePower+axis), powers[2*axis])
		kernel.AxisStatistics(s.plane(planeUp+axis), s.plane(planeDown+axis), s.plane(planeMoment+axis), s.plane(planePower+axis),
			v.evidence.Power.Row(track, frame), v.evidence.Weight.Row(track, frame), refined[axis], work.predict.overWidth, varianceShare)
	}
}

// pooledCorrelation is a source's correlation over the whole problem: a note keeps
// its place in the stereo image, in all its partials and each time that it is played.
type pooledCorrelation struct {
	byBand []float32 // as Fisher's z
	gains  symmetric // the covariance that each component of the NTF has in the source
}

func spectra(ntf *model.NTF) kernel.Matrix[float32] {
	return kernel.Matrix[float32]{Rows: ntf.W.Rows, Cols: ntf.W.Cols, Stride: ntf.W.Cols, Data: ntf.W.Data}
}

// poolCorrelation finds that of a source in each band, and in each component of the NTF.
func (v *view) poolCorrelation(ntf *model.NTF, source int) pooledCorrelation {
	defer kernel.FlushDenormals().Restore()
	bands, rank := v.variance.Bins, ntf.Rank()
	p := pooledCorrelation{kernel.Make[float32](bands), newSymmetric(rank)}
	copy(p.gains[0], ntf.Q.Row(2*source))
	copy(p.gains[2], ntf.Q.Row(2*source+1))
	// Each is the cross moment, and then the root of the product of the two others.
	var byBand, byComponent [2][]float32
	var rows, projected [2]kernel.Matrix[float32]
	for i := range 2 {
		byBand[i], byComponent[i] = kernel.Make[float32](bands), kernel.Make[float32](rank)
		rows[i], projected[i] = kernel.NewMatrix[float32](framesABatch, bands), kernel.NewMatrix[float32](framesABatch, rank)
	}
	for first := 0; first < v.frames; first += framesABatch {
		count := min(framesABatch, v.frames-first)
		for row := range count {
			s, variance := v.statistics(first+row), v.axisRows(v.variance, source, first+row)
			kernel.WeighCorrelation(rows[0].Row(row), rows[1].Row(row), s.plane(planeMoment), s.plane(planeCross), s.plane(planeMoment+1),
				s.plane(planeDown), s.plane(planeDown+1))
			for i := range 2 {
				kernel.Add(byBand[i], byBand[i], rows[i].Row(row))
				kernel.OverRoot(rows[i].Row(row), rows[i].Row(row), variance[0], variance[1])
			}
		}
		for i := range 2 {
			kernel.Gemm(projected[i], rows[i], spectra(ntf), false, true, false)
			for row := range count {
				kernel.MulAdd(byComponent[i], projected[i].Row(row), ntf.H.Row(first+row))
			}
		}
	}
	kernel.FisherZ(p.byBand, byBand[1], byBand[0], byBand[1])
	for k, size := range byComponent[1] {
		if size > 0 {
			p.gains[1][k] = byComponent[0][k] / size * float32(math.Sqrt(float64(p.gains[0][k]*p.gains[2][k])))
		}
	}
	return p
}
