package lrtfs

import (
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
)

// denoiseRank is above the paper's: a good picture of the signal matters more
// here than components that make sense alone.
const denoiseRank = 20

// Denoise takes steady noise and hum out of a recording: that of the options, or
// else what [MeasureNoise] finds. It subtracts the hum, whitens the noise, and
// removes that by the joint estimate and then Wiener filters built on it. A
// channel with neither is passed on as it is.
//
// It gives the result to write piece by piece, as [channel][frame], and returns
// the RMS of the noise that it assumed in each channel.
func Denoise(ctx context.Context, clip *audio.Clip, options Options, write func(clean [][]float32) error) ([]float64, error) {
	if err := options.complete(windowOf(longSeconds, clip.SampleRate), denoiseRank); err != nil {
		return nil, err
	}
	profiles, err := options.noiseProfiles(ctx, clip)
	if err != nil {
		return nil, err
	}
	rms := make([]float64, len(profiles))
	for c, profile := range profiles {
		rms[c] = profile.RMS
	}
	blocks := newBlocks(clip, options.Window, 1)
	return rms, blocks.run(func(i int, block [][]float32) ([][][]float32, error) {
		clean, err := blocks.options(options, i).denoise(ctx, block, profiles)
		return [][][]float32{clean}, err
	}, func(parts [][][]float32) error { return write(parts[0]) })
}

func (o Options) noiseProfiles(ctx context.Context, clip *audio.Clip) ([]NoiseProfile, error) {
	switch {
	case o.Profiles != nil && len(o.Profiles) != clip.Channels:
		return nil, fmt.Errorf("the noise is given for %d channels, and the recording has %d", len(o.Profiles), clip.Channels)
	case o.Profiles != nil:
		return o.Profiles, nil
	case o.Noise == 0:
		return MeasureNoise(ctx, clip)
	}
	white, err := measureClip(ctx, clip, o.Noise, leastNoise)
	profiles := make([]NoiseProfile, len(white))
	for c, rms := range white {
		profiles[c].RMS = rms
	}
	return profiles, err
}

// denoise returns a block without its noise.
func (o Options) denoise(ctx context.Context, block [][]float32, profiles []NoiseProfile) ([][]float32, error) {
	var clean, whitened [][]float32
	var noise levels
	var channels []int // that have noise
	for c, profile := range profiles {
		clean = append(clean, slices.Clone(block[c]))
		profile.hum.subtract(clean[c])
		if profile.RMS > 0 {
			white := profile.colour(clean[c], -1)
			channels, whitened = append(channels, c), append(whitened, white)
			noise = append(noise, max(profile.RMS, leastNoise*float64(kernel.MaxAbs(white))/10, 1e-30))
		}
	}
	if channels == nil {
		o.Progress(1)
		return clean, nil
	}
	noisy := noise.toWorking(whitened)
	layer, _, err := o.estimate(ctx, realShape(noisy), noisy, pilotEffort, nil)
	if err != nil {
		return nil, err
	}
	kept, err := o.refilter(ctx, layer, noisy)
	if err != nil {
		return nil, err
	}
	noise.fromWorking(kept)
	for i, c := range channels {
		// Only what is removed goes back through the filter, whose small errors then spare the music.
		kernel.Sub(whitened[i], whitened[i], kept[i])
		kernel.Sub(clean[c], clean[c], profiles[c].colour(whitened[i], 1))
	}
	return clean, nil
}

// refilter gives back what lies around the joint estimate's few, hard-shrunk coefficients,
// by a Wiener filter. That result steers two more, with a longer window for held notes
// and a shorter one for attacks. Their errors differ, so their mean is better than either.
func (o Options) refilter(ctx context.Context, layer *shrink.Layer, noisy [][]float32) ([][]float32, error) {
	const variance = workingNoise * workingNoise
	pilot, err := layer.Signal(ctx)
	if err != nil {
		return nil, err
	}
	if pilot, err = layer.Wiener(ctx, pilot, noisy, variance); err != nil {
		return nil, err
	}
	shape := realShape(noisy)
	mean := shape.NewSignal()
	for _, window := range []int{2 * o.Window, o.Window / 4} {
		kept, err := shrink.NewLayer(shape, window, o.Threads).Wiener(ctx, pilot, noisy, variance)
		if err != nil {
			return nil, err
		}
		for c := range mean {
			kernel.AddScaled(mean[c], kept[c], 0.5)
		}
	}
	return mean, nil
}
