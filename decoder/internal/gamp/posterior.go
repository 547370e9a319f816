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
	wholeRe, wholeIm                        []float32 // a spectrum with the bins that the view leaves out

	joint   *jointWork // these two are for the network
	predict *predictWork
}

func newFrameWork(stft *tf.STFT[float32], bands *bands, tracks int) *frameWork {
	w := &frameWork{stft: stft, bands: bands, signal: kernel.Make[float32](stft.Size()), priors: model.NewMatrix(tracks, padded(bands.bins))}
	for _, row := range []*[]float32{&w.sumAA, &w.sumAB, &w.sumBB, &w.aRe, &w.aIm, &w.bRe, &w.bIm,
		&w.inverse, &w.power, &w.weight, &w.zRe, &w.zIm, &w.meanRe[0], &w.meanIm[0], &w.meanRe[1], &w.meanIm[1]} {
		*row = kernel.Make[float32](padded(bands.bins))
	}
	w.wholeRe, w.wholeIm = kernel.Make[float32](padded(stft.Bins())), kernel.Make[float32](padded(stft.Bins()))
	return w
}

// analyze sets re and im to the bins of a frame that the view covers.
func (w *frameWork) analyze(re, im, signal []float32, frame int) {
	if w.bands.bins == w.stft.Bins() {
		w.stft.Analyze(re, im, signal, frame)
		return
	}
	w.stft.Analyze(w.wholeRe, w.wholeIm, signal, frame)
	copy(re, w.wholeRe[:w.bands.bins])
	copy(im, w.wholeIm[:w.bands.bins])
}

// synthesize adds a frame that has only those bins to a signal.
func (w *frameWork) synthesize(signal, re, im []float32, frame int) {
	if w.bands.bins < w.stft.Bins() {
		clear(w.wholeRe[copy(w.wholeRe, re):])
		clear(w.wholeIm[copy(w.wholeIm, im):])
		re, im = w.wholeRe, w.wholeIm
	}
	w.stft.Synthesize(signal, re, im, frame)
}

func (v *view) loadMixture(work *frameWork, channel, frame int) {
	copy(work.aRe, v.mixtureRe.Row(channel, frame))
	copy(work.aIm, v.mixtureIm.Row(channel, frame))
	if v.width() == 2 {
		copy(work.bRe, v.mixtureRe.Row(1, frame))
		copy(work.bIm, v.mixtureIm.Row(1, frame))
	}
}

// solve conditions on the mixture in the group of channels that starts at channel.
func (v *view) solve(work *frameWork, variance model.Tensor, channel, frame int) {
	slack := v.slackVariance.Row(channel / v.width())[frame]
	v.loadMixture(work, channel, frame)
	kernel.Fill(work.sumAA, v.floor+slack)
	if v.width() == 2 {
		clear(work.sumAB)
		kernel.Fill(work.sumBB, v.floor+slack)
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

// addPosterior adds a share of the weighted posterior mean to the state's estimates, and
// the weighted posterior variance to that of each sample.
func (v *view) addPosterior(ctx context.Context, share float32) error {
	return v.forFrames(ctx, func(work *frameWork, frame int) {
		for channel := 0; channel < v.channels; channel += v.width() {
			if v.spatial != nil {
				v.solveJointly(work, frame)
			} else {
				v.solve(work, v.variance, channel, frame)
			}
			for group := channel; group < len(v.tracks); group += v.channels {
				var variance [2]float32
				if v.spatial != nil {
					variance = v.jointMean(work, group/2, share)
				} else {
					variance = v.independentMean(work, group, frame, share)
				}
				v.synthesize(work, group, frame, variance)
			}
		}
	})
}

// independentMean leaves the posterior mean of a source's axes, times scale, in
// meanRe and meanIm. It returns the mean posterior variance of each channel.
func (v *view) independentMean(work *frameWork, group, frame int, scale float32) (byChannel [2]float32) {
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
			v.observedRe.Row(track, frame), v.observedIm.Row(track, frame), inverse, zRe, zIm, v.weight, precision, scale) / float32(v.framing.Bins())
		byChannel[0] += gains[0] * gains[0] * variance
		byChannel[1] += gains[1] * gains[1] * variance
	}
	return byChannel
}

// synthesize adds a source's posterior mean to its estimates, and its variance to the samples'.
func (v *view) synthesize(work *frameWork, group, frame int, variance [2]float32) {
	if gains := v.gains(group); gains[1] != 0 {
		kernel.Rotate(work.meanRe[0], work.meanRe[1], gains[0], gains[1])
		kernel.Rotate(work.meanIm[0], work.meanIm[1], gains[0], gains[1])
	}
	window, start := v.window, int32(v.start(frame))
	for c := range v.width() {
		if v.silent[group+c][frame] {
			continue
		}
		t, added := &v.tracks[group+c], variance[c]*overlap
		work.synthesize(t.estimate, work.meanRe[c], work.meanIm[c], frame)
		first, end := v.sampleRange(group+c, frame)
		for i := first; i < end; i++ {
			w := window[t.times[i]-start]
			t.variance[i] += w * w * added
		}
	}
}
