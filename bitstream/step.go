package bitstream

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/portable"
)

// Step names the step of a uniform quantiser. Each octave has [StepsPerOctave]
// of them, evenly spaced, so that every step is exact in floating point.
type Step int

// Steps run from 0, which is 2^-80 of full scale, to MaxStep, just under 2^48.
const (
	StepsPerOctave      = 64
	MaxStep        Step = 1<<stepBits - 1

	stepBits        = 13
	minStepExponent = -80
)

// Size returns the step, in units of full scale.
func (s Step) Size() float64 {
	// A step's number is the exponent and the first six bits of the mantissa.
	const bias, mantissaBits = 1023, 52
	return math.Float64frombits(uint64(s+(bias+minStepExponent)*StepsPerOctave) << (mantissaBits - 6))
}

// NearestStep returns the step nearest to a size.
func NearestStep(size float64) Step {
	fraction, exponent := math.Frexp(min(max(size, Step(0).Size()), MaxStep.Size()))
	return Step((exponent-minStepExponent-2)*StepsPerOctave + int(math.Round(fraction*(2*StepsPerOctave))))
}

// quantize writes each value's nearest multiple of the step that fits 32 bits,
// and returns the sum of their squares. If that overflows, it costs only bits.
func (s Step) quantize(indices []int32, values []float32) (sum uint64) {
	// Adding 1.5 × 2^52 rounds to a whole number, and leaves it in the low bits.
	const rounder = 3 << 51
	inverse := 1 / s.Size()
	indices = indices[:len(values)]
	for i, value := range values {
		index := int64(math.Float64bits(float64(float64(value)*inverse)+rounder) - math.Float64bits(rounder))
		if index != int64(int32(index)) {
			index = int64(math.Copysign(math.MaxInt32, float64(value)))
		}
		indices[i] = int32(index)
		sum += uint64(index * index)
	}
	return sum
}

// energy returns the sum of the squares, the same on every processor.
func energy(values []float32) (sum float64) {
	for _, value := range values {
		sum += float64(float64(value) * float64(value))
	}
	return sum
}

// octaves returns log2 of the root mean square of values that are not all zero.
func octaves(values []float32) float64 {
	return portable.Log2(energy(values)/float64(len(values))) / 2
}
