package gamp

import (
	"context"
	"slices"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// prepare returns a problem's state, and a view for each window with a first guess of the variances.
func prepare(ctx context.Context, problem *recovery.Problem, how Settings) (*state, []*view, error) {
	s := newState(problem, how.skipPauses)
	grids, largest := newGrids(how.windows, problem.SampleRate), 0
	for _, g := range grids {
		largest = max(largest, len(s.tracks)*g.framing.Frames(s.length())*g.bands().count())
	}
	store := kernel.Make[float32](2 * largest)
	views := make([]*view, len(grids))
	for i, g := range grids {
		var err error
		if views[i], err = newView(ctx, s, g, store); err != nil {
			return nil, nil, err
		}
		if err := views[i].initVariances(ctx); err != nil {
			return nil, nil, err
		}
	}
	if problem.Noise != nil {
		noise := s.newCodecNoise(problem.NoiseVariance)
		for _, v := range views {
			v.initNoise(noise)
		}
	}
	setWeights(views)
	return s, views, nil
}

// initVariances shares the mixture's power among the tracks by their levels.
func (v *view) initVariances(ctx context.Context) error {
	// The floor is 100 dB under the mixture, whose mean power a sample is that of a bin.
	var energy float32
	for _, channel := range v.mixture {
		energy += kernel.Dot(channel, channel)
	}
	v.floor = max(1e-10*energy/float32(v.length()*len(v.tracks)), 1e-14)
	return v.forFrames(ctx, func(work *frameWork, frame int) {
		for channel := range v.channels {
			kernel.Power(work.power, v.mixtureRe.Row(channel, frame), v.mixtureIm.Row(channel, frame))
			total := float32(1e-20)
			for track := channel; track < len(v.tracks); track += v.channels {
				total += v.level(track, frame)
			}
			for track := channel; track < len(v.tracks); track += v.channels {
				row := v.variance.Row(track, frame)
				work.bands.average(row, work.power)
				kernel.Scale(row, row, v.level(track, frame)/total)
				kernel.AddConst(row, row, v.floor)
			}
		}
	})
}

// level returns a track's mean square in a frame, as the stream gives it. Where it gives none, that is 30 dB under the peak.
func (v *view) level(track, frame int) float32 {
	if v.silent[track][frame] {
		return 0
	}
	first, end := v.span(frame)
	levels := v.tracks[track].levels
	from, _ := slices.BinarySearchFunc(levels, first+1, func(level recovery.Level, time int) int { return level.End - time })
	energy, known := float32(1e-6), float32(1e-3)
	for _, level := range levels[from:] {
		if level.Start >= end {
			break
		}
		shared, rms := float32(min(end, level.End)-max(first, level.Start)), level.RMS*v.scale
		energy, known = energy+shared*rms*rms, known+shared
	}
	return energy / known
}

// setOracle sets a source's variances to the powers of its true channels along its axes.
func (v *view) setOracle(source int, channels [][]float32) {
	axes := make([][]float32, len(channels))
	for c, channel := range channels {
		axes[c] = kernel.Make[float32](len(channel))
		kernel.Scale(axes[c], channel, v.scale)
	}
	if v.channels == 2 {
		kernel.Rotate(axes[0], axes[1], v.panning[source].cos, -v.panning[source].sin)
	}
	power := v.framing.Power(axes...)
	kernel.AddConst(power.Data, power.Data, v.floor)
	for axis := range axes {
		for frame := range v.frames {
			v.workers[0].bands.average(v.variance.Row(source*v.channels+axis, frame), power.Row(axis, frame))
		}
	}
}
