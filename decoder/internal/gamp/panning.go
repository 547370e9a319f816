package gamp

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// rotation turns a source's two channels into its two axes: the one along which
// it is panned, and the one across that. The model takes the axes, not the
// channels, to be independent.
type rotation struct{ cos, sin float32 }

// gains returns how much of an axis is in each channel.
func (r rotation) gains(axis int) [2]float32 {
	if axis == 0 {
		return [2]float32{r.cos, r.sin}
	}
	return [2]float32{-r.sin, r.cos}
}

// leastCorrelation is the squared correlation of a source's channels from which it
// counts as panned. Below it the axes are ill defined, and turning them costs quality.
const leastCorrelation = 0.5

// learnPanning sets each source's axes to the principal axes of its two channels.
func (s *state) learnPanning(signal func(source, channel int) []float32) {
	if s.channels != 2 {
		return
	}
	for source := range s.sourceTracks / 2 {
		a, b := signal(source, 0), signal(source, 1)
		aa, ab, bb := float64(kernel.Dot(a, a)), float64(kernel.Dot(a, b)), float64(kernel.Dot(b, b))
		if ab*ab <= leastCorrelation*aa*bb {
			continue
		}
		angle := math.Atan2(2*ab, aa-bb) / 2
		// Of the four equivalent turns, take the nearest: the variances stay with their axes.
		before := math.Atan2(float64(s.panning[source].sin), float64(s.panning[source].cos))
		sin, cos := math.Sincos(before + math.Remainder(angle-before, math.Pi/2))
		s.panning[source] = rotation{float32(cos), float32(sin)}
	}
}
