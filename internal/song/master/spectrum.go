package master

import (
	"math/bits"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// tiny keeps a division by the power of digital silence finite, in float32 too.
const tiny = 1e-18

type spectrum = kernel.Spectrum[float32]

func newSignals(count, frames int) [][]float32 {
	signals := make([][]float32, count)
	for i := range signals {
		signals[i] = kernel.Make[float32](frames)
	}
	return signals
}

func energy(x []float32) float64 { return float64(kernel.Dot(x, x)) }

func totalEnergy(channels [][]float32) (sum float64) {
	for _, channel := range channels {
		sum += energy(channel)
	}
	return sum
}

// powerOfTwo returns the least one that is n or more.
func powerOfTwo(n int) int { return 1 << bits.Len(uint(n-1)) }
