// Package kernel holds the hot loops: elementwise passes, the FFT, the matrix
// product and Cholesky's factorisation, each in AVX-512, AVX2, NEON and plain
// Go. The fastest path the processor has is chosen at start-up; see [Path].
//
// Every routine runs on the calling goroutine, and on one path gives the same
// bits for the same input, wherever that lies in memory. Paths differ from each
// other by rounding, so what must match across machines may use only one that
// rounds alike on all of them, such as [Layer] on exact products.
//
// Any slice works, but those of [Make] are aligned. Strides, and the columns of a
// matrix product, are fastest in multiples of 16.
//
// # Elementwise passes
//
// A pass covers the length of its first slice, and panics if another is
// shorter. An output may be the same slice as an input, but must not overlap one
// otherwise. What min and max make of a NaN depends on the path.
//
// # Denormal numbers
//
// Many x86 processors take a hundred times longer over numbers below 1e-38
// (float32) or 1e-308 (float64), and multiplicative updates drift there. The
// matrix routines guard themselves. The passes and the FFT are too short to pay
// for that, so a caller must keep whatever can decay above a floor whose square
// is still normal (1e-18 in float32) or at exactly zero, or else call
// [FlushDenormals] at the start of each piece of work.
package kernel

//go:generate go run -C _generate .

// Float is either precision.
type Float interface{ float32 | float64 }
