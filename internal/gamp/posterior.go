package gamp

import (
	"context"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/model"
)

// frameWork is one goroutine's memory for a frame.
type frameWork struct {
	stft   *tf.STFT[float32]
	bands  *bands
	signal []float32
	priors model.Matrix // tracks × bins
	// The covariance of the mixture given each track's own noisy spectrum, and
	// what those leave of the mixture; after solve, its inverse and their product.
	sumAA, sumAB, sumBB, aRe, aIm, bRe, bIm []float32
	inverse, zRe, zIm                       []float32 // the same along one axis
	power, weight                           []float32 // evidence by bins, before it is pooled
	meanRe, meanIm                          [2][]float32
}

func newFrameWork(stft *tf.STFT[float32], bands *bands, tracks int) *frameWork {
	w := &frameWork{stft: stft, bands: bands, signal: kernel.Make[float32](stft.Size()), priors: model.NewMatrix(tracks, padded(stft.Bins()))}
	for _, row := range []*[]float32{&w.sumAA, &w.sumAB, &w.sumBB, &w.aRe, &w.aIm, &w.bRe, &w.bIm,
		&w.inverse, &w.power, &w.weight, &w.zRe, &w.zIm, &w.meanRe[0], &w.meanIm[0], &w.meanRe[1], &w.meanIm[1]} {
		*row = kernel.Make[float32](padded(stft.Bins()))
	}
	return w
}

// solve conditions on the mixture in the group of channels that starts at channel.
func (v *view) solve(work *frameWork, variance model.Tensor, channel, frame int) {
	kernel.Fill(work.sumAA, v.floor)
	copy(work.aRe, v.mixtureRe.Row(channel, frame))
	copy(work.aIm, v.mixtureIm.Row(channel, frame))
	if v.width() == 2 {
		clear(work.sumAB)
		kernel.Fill(work.sumBB, v.floor)
		copy(work.bRe, v.mixtureRe.Row(1, frame))
		copy(work.bIm, v.mixtureIm.Row(1, frame))
	}
	for track := channel; track < len(v.tracks); track += v.channels / v.width() {
		if !v.live(track, frame) {
			continue
		}
		prior, re, im := work.priors.Row(track), v.observedRe.Row(track, frame), v.observedIm.Row(track, frame)
		if track < variance.Tracks {
			work.bands.spread(prior, variance.Row(track, frame))
		} else { // the noise, which no model describes
			work.bands.spread(prior, v.variance.Row(track, frame))
		}
		switch precision, gains := v.precision.Row(track)[frame], v.gains(track); {
		case gains[1] == 0:
			kernel.GatherOne(work.sumAA, work.aRe, work.aIm, prior, re, im, precision)
		case gains[0] == 0:
			kernel.GatherOne(work.sumBB, work.bRe, work.bIm, prior, re, im, precision)
		default:
			kernel.GatherTwo(work.sumAA, work.sumAB, work.sumBB, work.aRe, work.aIm, work.bRe, work.bIm, prior, re, im, precision, gains[0], gains[1])
		}
	}
	if v.width() == 2 {
		kernel.SolveTwo(work.sumAA, work.sumAB, work.sumBB, work.aRe, work.aIm, work.bRe, work.bIm)
	} else {
		kernel.SolveOne(work.sumAA, work.aRe, work.aIm)
	}
}

// along returns what solve found, as an axis with those gains sees it.
func (w *frameWork) along(gains [2]float32) (inverse, zRe, zIm []float32) {
	switch {
	case gains[1] == 0:
		return w.sumAA, w.aRe, w.aIm
	case gains[0] == 0:
		return w.sumBB, w.bRe, w.bIm
	}
	kernel.ProjectTwo(w.inverse, w.zRe, w.zIm, w.sumAA, w.sumAB, w.sumBB, w.aRe, w.aIm, w.bRe, w.bIm, gains[0], gains[1])
	return w.inverse, w.zRe, w.zIm
}

// Expect implements model.Posterior, for the last pseudo-observations.
func (v *view) Expect(ctx context.Context, variance model.Tensor) (model.Evidence, error) {
	evidence := model.Evidence{Power: v.evidence.Power.Slice(0, variance.Tracks), Weight: v.evidence.Weight.Slice(0, variance.Tracks)}
	return evidence, v.forFrames(ctx, func(work *frameWork, frame int) {
		for channel := 0; channel < v.channels; channel += v.width() {
			v.solve(work, variance, channel, frame)
			for track := channel; track < len(v.tracks); track += v.channels / v.width() {
				power, weight := v.evidence.Power.Row(track, frame), v.evidence.Weight.Row(track, frame)
				if !v.live(track, frame) {
					clear(power)
					clear(weight)
					continue
				}
				inverse, zRe, zIm := work.along(v.gains(track))
				kernel.TrackEvidence(work.power, work.weight, work.priors.Row(track), v.observedRe.Row(track, frame), v.observedIm.Row(track, frame),
					inverse, zRe, zIm, v.precision.Row(track)[frame])
				work.bands.pool(power, work.power)
				work.bands.pool(weight, work.weight)
			}
		}
	})
}

// addPosterior adds share·weight of the posterior mean to the state's estimates, and
// weight of the posterior variance to that of each sample.
func (v *view) addPosterior(ctx context.Context, share, weight float32) error {
	return v.forFrames(ctx, func(work *frameWork, frame int) {
		for channel := 0; channel < v.channels; channel += v.width() {
			v.solve(work, v.variance, channel, frame)
			for group := channel; group < len(v.tracks); group += v.channels {
				v.addSourcePosterior(work, group, frame, share, weight)
			}
		}
	})
}

func (v *view) addSourcePosterior(work *frameWork, group, frame int, share, weight float32) {
	var byChannel [2]float32
	for axis := range v.width() {
		track, gains := group+axis, v.gains(group+axis)
		if !v.live(track, frame) {
			clear(work.meanRe[axis])
			clear(work.meanIm[axis])
			continue
		}
		inverse, zRe, zIm := work.along(gains)
		precision := v.precision.Row(track)[frame]
		variance := kernel.TrackMean(work.meanRe[axis], work.meanIm[axis], work.priors.Row(track),
			v.observedRe.Row(track, frame), v.observedIm.Row(track, frame), inverse, zRe, zIm, precision, share*weight) / float32(v.framing.Bins())
		variance *= weight * overlap
		byChannel[0] += gains[0] * gains[0] * variance
		byChannel[1] += gains[1] * gains[1] * variance
	}
	if gains := v.gains(group); gains[1] != 0 {
		kernel.Rotate(work.meanRe[0], work.meanRe[1], gains[0], gains[1])
		kernel.Rotate(work.meanIm[0], work.meanIm[1], gains[0], gains[1])
	}
	window, start := v.window, int32(v.start(frame))
	for c := range v.width() {
		if v.silent[group+c][frame] {
			continue
		}
		t := &v.tracks[group+c]
		work.stft.Synthesize(t.estimate, work.meanRe[c], work.meanIm[c], frame)
		first, end := v.sampleRange(group+c, frame)
		for i := first; i < end; i++ {
			w := window[t.times[i]-start]
			t.variance[i] += w * w * byChannel[c]
		}
	}
}
