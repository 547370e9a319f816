package gamp

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/model"
)

// A stereo stem is often several instruments, each with its own pan. In one band and
// frame one of them dominates, so the stem's axes are correlated there, and what is
// known of one tells of the other. In the last rounds a small network finds that
// correlation, and corrects the variances to go with it.

const (
	framesABatch = 48
	// halfwayRound is the network's round in which its input for progress reaches a half.
	halfwayRound = 2
)

// spatial is what a view needs for those rounds.
type spatial struct {
	network                     *Network
	correlation                 model.Tensor // by sources; the noise's stays zero
	statisticsStore             model.Matrix // frames × statistics, of one source at a time
	totalVariance, mixturePower model.Matrix // frames × bands, over all sources and both channels
	recorder                    *recorder    // in training
}

// startSpatial prepares them.
func (v *view) startSpatial(how Settings) {
	bands := v.variance.Bins
	v.spatial = &spatial{
		network: how.network, recorder: how.recorder, correlation: model.NewTensor(len(v.tracks)/2, v.frames, bands),
		statisticsStore: model.NewMatrix(v.frames, statisticsSize(bands)),
		totalVariance:   model.NewMatrix(v.frames, bands), mixturePower: model.NewMatrix(v.frames, bands),
	}
	for _, work := range v.workers {
		work.joint = newJointWork(len(v.tracks)/2, work.bands)
		work.predict = newPredictWork(work.bands, float64(v.sampleRate)/float64(v.framing.Size), how.rank)
	}
	work := v.workers[0]
	for frame := range v.frames {
		for channel := range 2 {
			kernel.Power(work.power, v.mixtureRe.Row(channel, frame), v.mixtureIm.Row(channel, frame))
			work.bands.average(work.weight[:bands], work.power)
			kernel.Add(v.mixturePower.Row(frame), v.mixturePower.Row(frame), work.weight)
		}
	}
}

// predict turns a round's refined variances into full covariances. The network has run for so many rounds before.
func (v *view) predict(ctx context.Context, ntf *model.NTF, rounds int) error {
	if v.recorder != nil {
		v.recorder.choose(v)
	}
	clear(v.totalVariance.Data)
	for source := range v.sourceTracks / 2 {
		for frame := range v.frames {
			total, refined := v.totalVariance.Row(frame), v.axisRows(v.variance, source, frame)
			kernel.Add3(total, total, refined[0], refined[1])
		}
	}
	for source := range v.sourceTracks / 2 {
		if err := v.predictSource(ctx, ntf, source, float32(rounds)/float32(rounds+halfwayRound)); err != nil {
			return err
		}
	}
	return nil
}

func (v *view) predictSource(ctx context.Context, ntf *model.NTF, source int, progress float32) error {
	if err := v.gatherStatistics(ctx, source); err != nil {
		return err
	}
	pooled := v.poolCorrelation(ntf, source)
	return parallel.For(ctx, v.threads, (v.frames+framesABatch-1)/framesABatch, func(worker, batch int) {
		defer kernel.FlushDenormals().Restore()
		w, first := v.workers[worker].predict, batch*framesABatch
		count := min(framesABatch, v.frames-first)
		for plane, gains := range pooled.gains {
			for row := range count {
				kernel.Mul(w.gains.Row(row), ntf.H.Row(first+row), gains)
			}
			kernel.Gemm(w.modelled[plane], w.gains, spectra(ntf), false, false, false)
		}
		for row := range count {
			frame, modelled := first+row, symmetric{w.modelled[0].Row(row), w.modelled[1].Row(row), w.modelled[2].Row(row)}
			if v.stereo(source, frame) {
				v.smoothStatistics(w, frame)
				w.correlationInputs(pooled.byBand, modelled)
				v.powerInputs(w, source, frame, progress, modelled)
			}
			if v.recorder != nil {
				v.recorder.record(v, w, source, frame)
			}
			v.applyNetwork(w, source, frame)
		}
	})
}

func (v *view) applyNetwork(w *predictWork, source, frame int) {
	if !v.stereo(source, frame) {
		clear(v.correlation.Row(source, frame))
		return
	}
	v.network.Forward(w.outputs, w.activations)
	for axis, variance := range v.axisRows(v.variance, source, frame) {
		kernel.MulExp(variance, variance, w.outputs.Row(axis), MaxLogGain)
	}
	kernel.MulTanh(v.correlation.Row(source, frame), w.signs, w.outputs.Row(2), MaxFisherZ)
}
