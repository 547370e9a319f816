// Package portable has the logarithm and the power that may decide a byte of a
// stream. Those of package math differ in the last bit between processors.
// These use only operations that IEEE 754 rounds one way, and convert each
// product explicitly, which forbids the compiler to fuse it with a sum.
package portable

import "math"

// Log2 returns the base-2 logarithm of a positive x, to within 1e-10.
func Log2(x float64) float64 {
	fraction, exponent := math.Frexp(x)
	if fraction < math.Sqrt2/2 {
		fraction, exponent = fraction+fraction, exponent-1
	}
	// ln f = 2 artanh z, as a series.
	z := (fraction - 1) / (fraction + 1)
	square := float64(z * z)
	sum := 1.0 / 11
	for _, term := range [...]float64{1.0 / 9, 1.0 / 7, 1.0 / 5, 1.0 / 3, 1} {
		sum = float64(sum*square) + term
	}
	return float64(exponent) + float64(float64(sum*z)*(2/math.Ln2))
}

// Exp2 returns 2 to the power x, to a relative 1e-10, and exactly for a whole x.
func Exp2(x float64) float64 {
	whole := math.Round(x)
	y := float64((x - whole) * math.Ln2)
	sum := 1.0
	for n := 9.0; n > 0; n-- {
		sum = 1 + float64(sum*y)/n
	}
	return math.Ldexp(sum, int(whole))
}
