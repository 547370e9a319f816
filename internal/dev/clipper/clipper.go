// Package clipper clips and otherwise damages clean audio, for the tests and experiments of restoration.
package clipper

import (
	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/metrics"
)

// Peak returns the greatest magnitude in any channel.
func Peak(samples [][]float32) float64 {
	var peak float32
	for _, channel := range samples {
		peak = max(peak, kernel.MaxAbs(channel))
	}
	return float64(peak)
}

// Clip returns a copy of clean that is limited to ±level.
func Clip(clean [][]float32, level float64) [][]float32 {
	clipped := audio.NewBuffer(len(clean), len(clean[0]))
	for c, channel := range clean {
		kernel.Clamp(clipped[c], channel, float32(-level), float32(level))
	}
	return clipped
}

// LevelFor returns the level at which Clip leaves an SDR, in dB.
func LevelFor(clean [][]float32, sdr float64) float64 {
	low, high := 0.0, Peak(clean)
	for range 24 {
		if middle := (low + high) / 2; metrics.SDR(clean, Clip(clean, middle)) > sdr {
			high = middle
		} else {
			low = middle
		}
	}
	return float64(float32(low))
}

// Gain returns how much better restored is than clipped, in dB of SDR on the
// samples that clipping changed.
func Gain(clean, clipped, restored [][]float32) float64 {
	changed := make([][]bool, len(clean))
	for c, channel := range clean {
		changed[c] = make([]bool, len(channel))
		for t, x := range channel {
			changed[c][t] = x != clipped[c][t]
		}
	}
	return metrics.SDROn(clean, restored, changed) - metrics.SDROn(clean, clipped, changed)
}
