package kernel

import (
	"math/bits"
	"slices"
)

// MakeSignals returns count slices of [Make], each of one length.
func MakeSignals(count, length int) [][]float32 {
	signals := make([][]float32, count)
	for i := range signals {
		signals[i] = Make[float32](length)
	}
	return signals
}

// Energy returns the sum of the squares.
func Energy(x []float32) float64 { return float64(Dot(x, x)) }

// TotalEnergy returns the sum of the channels' energies.
func TotalEnergy(channels [][]float32) (sum float64) {
	for _, channel := range channels {
		sum += Energy(channel)
	}
	return sum
}

// PeakAt returns the first index of the greatest magnitude, and that magnitude. Both are 0 if there is none.
func PeakAt(x []float32) (int, float64) {
	peak := MaxAbs(x)
	if at := slices.IndexFunc(x, func(value float32) bool { return value == peak || value == -peak }); at >= 0 {
		return at, float64(peak)
	}
	return 0, 0
}

// PowerOfTwo returns the least one that is n or more, as the size of an [FFT] must be.
func PowerOfTwo(n int) int { return 1 << bits.Len(uint(max(n, 1)-1)) }
