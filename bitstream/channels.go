package bitstream

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Basis says how the channels of tracks relate to those of the audio files.
type Basis int

// The bases.
const (
	LeftRight Basis = iota // the channels as they are
	MidSide                // the first two become (L+R)/√2 and (L−R)/√2
)

func (b Basis) String() string {
	if b == MidSide {
		return "mid/side"
	}
	return "left/right"
}

// Rotate turns audio, in place, from the files' channels to the basis or back:
// both bases are orthonormal, and their own inverse.
func (b Basis) Rotate(channels [][]float32) {
	if b == MidSide {
		kernel.Butterfly(channels[0], channels[1], math.Sqrt2/2)
	}
}

// Spread fills the stream's channels from a stem or a mixture that has fewer,
// and lies in the first own of them. Mono goes to the first two channels at full
// level. Every other channel is silent.
func Spread(channels [][]float32, own int) {
	for c := own; c < len(channels); c++ {
		if c == 1 {
			copy(channels[1], channels[0])
		} else {
			clear(channels[c])
		}
	}
}

// Narrow undoes [Spread], in place, and returns the source's own channels.
func Narrow(channels [][]float32, own int) [][]float32 {
	if own == 1 && len(channels) > 1 {
		for i, right := range channels[1] {
			channels[0][i] = (channels[0][i] + right) / 2
		}
	}
	return channels[:own]
}
