package kernel

import "math"

// These are the functions that a pass may call, in the form its twin uses.

func sqrt[T Float](x T) T { return T(math.Sqrt(float64(x))) }

func abs[T Float](x T) T { return T(math.Abs(float64(x))) }

// round returns the nearest integer, and the even one at a tie.
func round[T Float](x T) T { return T(math.RoundToEven(float64(x))) }

// exp saturates where its result would overflow or be denormal.
func exp[T Float](x T) T {
	limit := 708.0
	if sizeOf[T]() == 4 {
		limit = 87
	}
	return T(math.Exp(min(max(float64(x), -limit), limit)))
}

// log is finite at zero and below, where it returns that of the least normal number.
func log[T Float](x T) T {
	least := 0x1p-1022
	if sizeOf[T]() == 4 {
		least = 0x1p-126
	}
	return T(math.Log(max(float64(x), least)))
}

// roughLog is log2 of a positive x at the powers of two, and straight between them, rounded down to 64ths.
func roughLog(x float32) float32 {
	return float32(float32(int32(math.Float32bits(x)>>17)-127<<6) * (1.0 / 64))
}

// ifLess returns then where a < b, and otherwise elsewhere.
func ifLess[T Float](a, b, then, otherwise T) T {
	if a < b {
		return then
	}
	return otherwise
}

// Max returns the greatest element of x, or −Inf if it has none.
func Max(x []float32) float32 { return greatest(x, float32(math.Inf(-1))) }
