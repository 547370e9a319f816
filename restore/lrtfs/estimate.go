package lrtfs

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/shrink"
)

// Decomposition is the joint estimate of a real or complex signal.
type Decomposition[Sample float32 | complex64] struct {
	Signal     []Sample   // without the noise
	Components [][]Sample // from the one with the most energy; they sum to Signal
	Noise      float64    // the RMS that was given or found
	Factors
}

// Estimate decomposes a real signal, whose coefficients have Hermitian symmetry.
func Estimate(ctx context.Context, signal []float32, options Options) (Decomposition[float32], error) {
	return decompose(ctx, [][]float32{signal}, options, func(planes [][]float32) []float32 { return planes[0] })
}

// EstimateComplex decomposes a complex signal. Its negative frequencies are
// independent of its positive ones, and follow them in Factors.W.
func EstimateComplex(ctx context.Context, signal []complex64, options Options) (Decomposition[complex64], error) {
	planes := [][]float32{make([]float32, len(signal)), make([]float32, len(signal))}
	for t, x := range signal {
		planes[0][t], planes[1][t] = real(x), imag(x)
	}
	return decompose(ctx, planes, options, func(planes [][]float32) []complex64 {
		joined := make([]complex64, len(signal))
		for t := range joined {
			joined[t] = complex(planes[0][t], planes[1][t])
		}
		return joined
	})
}

// decompose takes a real signal as one plane, and a complex one as two.
func decompose[Sample float32 | complex64](ctx context.Context, planes [][]float32, options Options, join func([][]float32) []Sample) (Decomposition[Sample], error) {
	var result Decomposition[Sample]
	if err := options.complete(paperWindow, paperRank); err != nil {
		return result, err
	}
	if len(planes[0]) == 0 {
		return result, errors.New("the signal is empty")
	}
	// Each plane has an equal share of the noise's power.
	both, spread := newMeter(), math.Sqrt(float64(len(planes)))
	for _, plane := range planes {
		both.add(plane)
	}
	found, err := readLevels([]*meter{both}, options.Noise/spread, leastNoise)
	if err != nil {
		return result, err
	}
	result.Noise = found[0] * spread
	noise := slices.Repeat(levels{result.Noise}, len(planes))

	shape := shrink.Shape{Tracks: 1, Length: len(planes[0]), Complex: len(planes) == 2}
	layer, ntf, err := options.estimateApart(ctx, shape, noise.toWorking(planes))
	if err != nil {
		return result, err
	}
	signal, err := layer.Signal(ctx)
	if err != nil {
		return result, err
	}
	parts, err := layer.Components(ctx, ntf)
	if err != nil {
		return result, err
	}
	noise.fromWorking(signal)
	noise.fromWorking(parts...)
	energy := make([]float64, len(parts))
	addEnergies(energy, parts)
	result.Signal, result.Factors = join(signal), newFactors(ntf.W, ntf.H, options.Window/2, energy)
	for _, k := range byEnergy(energy) {
		result.Components = append(result.Components, join(parts[k]))
	}
	return result, nil
}
