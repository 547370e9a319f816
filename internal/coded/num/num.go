// Package num has the small operations on numbers that packages payload and search share.
// They decide bits of a stream, so each gives the same result on every processor.
package num

import "math"

// Count returns 1 for true and 0 for false.
func Count(flag bool) int {
	if flag {
		return 1
	}
	return 0
}

func Clamp(x, low, high int) int { return min(max(x, low), high) }

func Abs(x int) int { return max(x, -x) }

// Magnitude is the absolute value of a float.
func Magnitude(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ (1 << 31)) }

// Positive is max(x, 0), without its cost for NaNs.
func Positive(x float32) float32 { return (x + Magnitude(x)) / 2 }

// Lesser is min for numbers that are not negative, without its cost for NaNs.
func Lesser(x, y float32) float32 {
	return math.Float32frombits(min(math.Float32bits(x), math.Float32bits(y)))
}

// Square is rounded, so that it cannot be fused with a sum.
func Square(x float64) float64 { return float64(x * x) }

// RoughLog is log2 of a positive x at the powers of two, and straight between
// them, rounded down to 64ths.
func RoughLog(x float32) float32 {
	return float32(float32(int32(math.Float32bits(x)>>17)-127<<6) * (1.0 / 64))
}

// Grid returns rows of zeros that share one allocation.
func Grid[T any](rows, cols int) [][]T {
	grid, all := make([][]T, rows), make([]T, rows*cols)
	for i := range grid {
		grid[i] = all[i*cols:][:cols:cols]
	}
	return grid
}
