package gamp

import (
	"context"
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// observe turns the state into a noisy spectrum of each axis: the estimate, plus
// the samples' residuals.
func (v *view) observe(ctx context.Context) error {
	return v.forFrames(ctx, func(work *frameWork, frame int) {
		for group := 0; group < len(v.tracks); group += v.width() {
			var precision [2]float32 // by channel
			for c := range v.width() {
				precision[c] = v.framePrecision(group+c, frame)
			}
			for track := group; track < group+v.width(); track++ {
				if gains := v.gains(track); v.live(track, frame) {
					v.precision.Row(track)[frame] = gains[0]*gains[0]*precision[0] + gains[1]*gains[1]*precision[1]
					v.observeAxis(work, track, frame)
				}
			}
		}
		if v.slack > 0 {
			v.setSlack(frame)
		}
	})
}

// setSlack lets the mixture count as noisy in a frame, at a share of the pseudo-observations'
// typical noise. The likelihood weighs every bin alike, however faint. Under that noise the
// faint ones say nothing, and the NTF spends its rank on the bins where the error is.
func (v *view) setSlack(frame int) {
	for group := range v.slackVariance.Rows {
		var logs, count float64
		for track := range v.sourceTracks {
			if precision := v.precision.Row(track)[frame]; track%v.channels/v.width() == group && precision > 0 && v.live(track, frame) {
				logs, count = logs+math.Log(float64(precision)), count+1
			}
		}
		if v.slackVariance.Row(group)[frame] = 0; count > 0 {
			v.slackVariance.Row(group)[frame] = float32(v.slack * math.Exp(-logs/count))
		}
	}
}

// framePrecision returns the precision of the white noise that is worth a frame's samples of a track.
func (v *view) framePrecision(track, frame int) float32 {
	t, start := &v.tracks[track], int32(v.start(frame))
	first, end := v.sampleRange(track, frame)
	var sum float32
	for i, time := range t.times[first:end] {
		w := v.window[time-start]
		sum += w * w * t.precision[first+i]
	}
	return sum * overlap / float32(v.framing.Hop)
}

func (v *view) observeAxis(work *frameWork, track, frame int) {
	gains, group := v.gains(track), track-track%v.width()
	precision, start := v.precision.Row(track)[frame], v.start(frame)
	first, end := v.span(frame)
	if end-first < len(work.signal) {
		clear(work.signal)
	}
	inside := work.signal[first-start : end-start]
	if gains[0] == 0 || gains[1] == 0 {
		kernel.Scale(inside, v.tracks[track].estimate[first:end], precision)
	} else {
		kernel.Combine(inside, v.tracks[group].estimate[first:end], v.tracks[group+1].estimate[first:end], precision*gains[0], precision*gains[1])
	}
	for c := range v.width() {
		if t, gain := &v.tracks[group+c], gains[c]*overlap; gain != 0 {
			first, end := v.sampleRange(group+c, frame)
			for i, time := range t.times[first:end] {
				work.signal[int(time)-start] += gain * t.residual[first+i]
			}
		}
	}
	work.analyze(v.observedRe.Row(track, frame), v.observedIm.Row(track, frame), work.signal, overlap-1)
}
