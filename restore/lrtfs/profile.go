package lrtfs

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// NoiseProfile is the steady noise of one channel. The zero value is none.
type NoiseProfile struct {
	RMS float64 // of the noise, hum apart
	// Hum is the frequency of the mains in Hz, or 0, and HumRMS the level of all its harmonics.
	Hum, HumRMS float64

	spectrum []float32 // in each bin, as the variance of a white noise; nil if it is white
	hum      hum
}

// shortestNoiseSeconds is the least that [MeasureNoiseBetween] takes.
const shortestNoiseSeconds = 0.2

// MeasureNoise finds each channel's steady noise, of any colour, and mains hum,
// from the whole recording. Sound counts as noise only where the spectrogram has
// a floor that is as even as noise would make it, so a clean recording has none
// or next to none.
func MeasureNoise(ctx context.Context, clip *audio.Clip) ([]NoiseProfile, error) {
	window := windowOf(longSeconds, clip.SampleRate)
	if clip.Frames == 0 {
		return make([]NoiseProfile, clip.Channels), nil
	}
	floors := make([]*floorMeter, clip.Channels)
	for c := range floors {
		floors[c] = newFloorMeter(window/2 + 1)
	}
	profiles, err := findHums(ctx, clip)
	if err != nil {
		return nil, err
	}
	if err := scanPowers(ctx, clip, 0, clip.Frames, profiles, func(c int, power []float32) { floors[c].add(power) }); err != nil {
		return nil, err
	}
	excerpt, err := newBlocks(clip, window, 1).excerpt()
	if err != nil {
		return nil, err
	}
	for c, floor := range floors {
		if !stepwise(excerpt[c]) {
			profiles[c].setSpectrum(floor.spectrum())
		}
	}
	return profiles, nil
}

// stepwise tells whether most samples, zeros apart, repeat the one before. Noise
// would not let them: the floor is then the aliasing of a synthesiser's pulse wave.
func stepwise(signal []float32) bool {
	balance := 0
	for t := 1; t < len(signal); t++ {
		if signal[t] != signal[t-1] {
			balance--
		} else if signal[t] != 0 {
			balance++
		}
	}
	return balance > 0
}

// MeasureNoiseBetween is [MeasureNoise] for a recording that holds nothing but
// noise from the frame start up to end, 0.2 s at least. All that sounds there counts, tones too.
func MeasureNoiseBetween(ctx context.Context, clip *audio.Clip, start, end int64) ([]NoiseProfile, error) {
	if start < 0 || end > clip.Frames {
		return nil, fmt.Errorf("the noise must lie within the recording's %.4g s", clip.Seconds())
	}
	window := windowOf(longSeconds, clip.SampleRate)
	if least := max(math.Floor(shortestNoiseSeconds*float64(clip.SampleRate))-1, float64(window)); float64(end-start) < least {
		return nil, fmt.Errorf("the noise must last at least %.2g s", least/float64(clip.SampleRate))
	}
	profiles, err := findHums(ctx, clip)
	if err != nil {
		return nil, err
	}
	sums, frames := audio.NewBuffer(clip.Channels, window/2+1), make([]float32, clip.Channels)
	err = scanPowers(ctx, clip, start, end, profiles, func(c int, power []float32) {
		kernel.Add(sums[c], sums[c], power)
		frames[c]++
	})
	for c, sum := range sums {
		kernel.Scale(sum, sum, 1/frames[c])
		profiles[c].setSpectrum(smoothedButForTones(sum))
	}
	return profiles, err
}

// scanPowers visits the power spectrum of each whole frame from start up to end, without its hum.
func scanPowers(ctx context.Context, clip *audio.Clip, start, end int64, profiles []NoiseProfile, visit func(channel int, power []float32)) error {
	const framesAtOnce = 128
	window := windowOf(longSeconds, clip.SampleRate)
	stft := tf.NewSTFT(tf.Hann[float32](window), window/2)
	re, im, hop := make([]float32, stft.Bins()), make([]float32, stft.Bins()), int64(window/2)
	for at := start; at+2*hop <= end; at += framesAtOnce * hop {
		signals, err := read(clip, at, min(at+(framesAtOnce+1)*hop, end))
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
		for c, signal := range signals {
			if energy := kernel.Dot(signal, signal); energy-energy != 0 {
				return errNotFinite
			}
			profiles[c].hum.subtract(signal)
			for frame := 1; frame < len(signal)/int(hop); frame++ {
				stft.Analyze(re, im, signal, frame)
				kernel.Power(re, re, im)
				kernel.Scale(re, re, 2) // an atom's squared norm is a half
				visit(c, re)
			}
		}
	}
	return nil
}

// smoothedButForTones takes the chance out of a mean spectrum, and keeps what stands well above its neighbours.
func smoothedButForTones(power []float32) []float32 {
	const toneRatio = 5
	smooth := make([]float32, len(power))
	for f := range power {
		reach := min(2+f/12, 24)
		near := slices.Sorted(slices.Values(power[max(f-reach, 0):min(f+reach+1, len(power))]))
		tones, _ := slices.BinarySearch(near, toneRatio*near[len(near)/2])
		if smooth[f] = kernel.Sum(near[:tones]) / float32(max(tones, 1)); power[f] > toneRatio*smooth[f] {
			smooth[f] = power[f]
		}
	}
	return smooth
}

func (p *NoiseProfile) setSpectrum(spectrum []float32) {
	if len(spectrum) > 0 && kernel.Max(spectrum) > 0 {
		p.spectrum, p.RMS = spectrum, math.Sqrt(float64(kernel.Sum(spectrum))/float64(len(spectrum)))
	}
}

// colour returns a signal in which white noise of the profile's RMS has become
// the profile's noise, or with a negative power the reverse.
func (p NoiseProfile) colour(signal []float32, power float64) []float32 {
	if p.spectrum == nil {
		return slices.Clone(signal)
	}
	// A deeper valley would need a longer filter, and holds nothing that matters.
	const deepest = 1e-4
	gains := make([]float32, len(p.spectrum))
	for f, variance := range p.spectrum {
		gains[f] = float32(math.Pow(max(float64(variance)/(p.RMS*p.RMS), deepest), power/2))
	}
	window := 2 * (len(gains) - 1)
	stft := tf.NewSTFT(tf.Hann[float32](window), window/4)
	re, im, filtered := make([]float32, len(gains)), make([]float32, len(gains)), make([]float32, len(signal))
	for frame := range stft.Frames(len(signal)) {
		stft.Analyze(re, im, signal, frame)
		kernel.Mul(re, re, gains)
		kernel.Mul(im, im, gains)
		stft.Synthesize(filtered, re, im, frame)
	}
	return filtered
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }
