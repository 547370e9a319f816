// Package tf holds the time-frequency transforms: windows, the STFT and the MDCT.
//
// Both transforms are tight frames over a signal that is zero outside its
// length, so synthesis is at once the adjoint and the inverse of analysis, up
// to the signal's first and last sample.
package tf

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Sine returns the window sin(π(t+½)/size).
func Sine[T kernel.Float](size int) []T {
	window := kernel.Make[T](size)
	for t := range window {
		window[t] = T(math.Sin(math.Pi * (float64(t) + 0.5) / float64(size)))
	}
	return window
}

// Hann returns the square of the sine window: Hann's, sampled between its zeros.
func Hann[T kernel.Float](size int) []T {
	window := Sine[T](size)
	kernel.Mul(window, window, window)
	return window
}

// tighten returns the window scaled so that the squares of its shifts by hop sum to one.
func tighten[T kernel.Float](window []T, hop int) []T {
	if hop < 1 || hop > len(window) {
		panic("tf: the hop must lie between 1 and the window's size")
	}
	energy := make([]float64, hop)
	for t, w := range window {
		energy[t%hop] += float64(w) * float64(w)
	}
	tight := kernel.Make[T](len(window))
	for t, w := range window {
		if energy[t%hop] == 0 {
			panic("tf: the window and hop leave a sample uncovered")
		}
		tight[t] = T(float64(w) / math.Sqrt(energy[t%hop]))
	}
	return tight
}
