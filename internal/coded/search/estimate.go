package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// bitEstimator guesses the bits that a frame would take, as if each bin's variance
// were its power: half the log-determinant of the posterior, over the noise of coding.
type bitEstimator struct {
	weights []float64
	// By source and bin: one over the noise, and its share of the noise in the mixture.
	precisions, shares [][]float32
	mixed              []float32
}

// newBitEstimator starts with the same noise everywhere.
func newBitEstimator(h *payload.Head) *bitEstimator {
	longest := h.Unit() << payload.TopLevel
	e := &bitEstimator{h.Weights(), num.Grid[float32](h.Sources, longest), num.Grid[float32](h.Sources, longest), kernel.Make[float32](longest)}
	for _, row := range e.precisions {
		kernel.Fill(row, 1/codingNoise)
	}
	e.setShares(longest)
	return e
}

// setShares follows a change in the precisions of so many bins.
func (e *bitEstimator) setShares(bins int) {
	total := e.mixed[:bins]
	clear(total)
	for source, weight := range e.weights {
		share := e.shares[source][:bins]
		kernel.Fill(share, float32(weight*weight))
		kernel.Div(share, share, e.precisions[source])
		kernel.Add(total, total, share)
	}
	for _, share := range e.shares {
		kernel.Div(share[:bins], share, total)
	}
}

// bits prices some bins of one channel. spectrum returns all of a source's.
func (e *bitEstimator) bits(first, end int, spectrum func(source int) []float32) float64 {
	mixed := e.mixed[:end-first]
	clear(mixed)
	var sum float64
	for source := range e.weights {
		sum += float64(kernel.AddLogPower(mixed, spectrum(source)[first:], e.precisions[source][first:], e.shares[source][first:]))
	}
	return (sum - float64(kernel.SumLog(mixed))) / (2 * math.Ln2)
}

// bitsByOctave prices tracks in frames of one size, in each octave of the longest frame's bins. masks may be nil.
func (e *bitEstimator) bitsByOctave(s payload.Shape, spectra [][]float32, tiles []tf.Tile, masks *binMasks) []float64 {
	bits := make([]float64, s.Octaves())
	for _, tile := range tiles {
		if masks != nil {
			for source, row := range e.precisions {
				masks.setPower(spectra[source*s.Channels:][:s.Channels], tile.Start)
				masks.precision(row[:tile.Size])
			}
			e.setShares(tile.Size)
		}
		for index := range bits {
			first, end := s.OctaveIn(tile.Size, index)
			for channel := range s.Channels {
				bits[index] += e.bits(first, end, func(source int) []float32 { return spectra[source*s.Channels+channel][tile.Start:] })
			}
		}
	}
	return bits
}
