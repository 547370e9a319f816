// Package stereo turns a stereo pair so that its channels are uncorrelated, as
// the restorers' models take them to be.
package stereo

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Axes is a rotation of a stereo pair. It leaves other numbers of channels alone.
type Axes struct{ cos, sin float32 }

// Principal returns the axes along which the signals are uncorrelated.
func Principal(signals [][]float32) Axes {
	if len(signals) != 2 {
		return Axes{cos: 1}
	}
	left, right := signals[0], signals[1]
	sin, cos := math.Sincos(math.Atan2(float64(2*kernel.Dot(left, right)), float64(kernel.Dot(left, left)-kernel.Dot(right, right))) / 2)
	return Axes{float32(cos), float32(sin)}
}

// Turn takes left and right to the axes, in place.
func (a Axes) Turn(signals [][]float32) {
	if len(signals) == 2 {
		kernel.Rotate(signals[0], signals[1], a.cos, -a.sin)
	}
}

// TurnBack undoes Turn.
func (a Axes) TurnBack(signals [][]float32) { Axes{a.cos, -a.sin}.Turn(signals) }
