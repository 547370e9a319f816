package classic

import (
	"math"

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
func newBitEstimator(d *description) *bitEstimator {
	longest := d.unit() << topLevel
	e := &bitEstimator{d.weights(), newGrid[float32](d.sources, longest), newGrid[float32](d.sources, longest), kernel.Make[float32](longest)}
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
func (e *bitEstimator) bitsByOctave(s shape, spectra [][]float32, tiles []tf.Tile, masks *binMasks) []float64 {
	bits := make([]float64, s.octaves())
	for _, tile := range tiles {
		if masks != nil {
			for source, row := range e.precisions {
				masks.setPower(spectra[source*s.channels:][:s.channels], tile.Start)
				masks.precision(row[:tile.Size])
			}
			e.setShares(tile.Size)
		}
		for index := range bits {
			first, end := s.octaveIn(tile.Size, index)
			for channel := range s.channels {
				bits[index] += e.bits(first, end, func(source int) []float32 { return spectra[source*s.channels+channel][tile.Start:] })
			}
		}
	}
	return bits
}

// binMasks gives the encoder a source's noise of coding in each bin, before there is a model.
type binMasks struct {
	*masker
	noise float32 // over the mask
	power []float32
}

// newBinMasks is for the lowest bins of frames of one level.
func newBinMasks(s shape, level, bins int, noise float32) *binMasks {
	edges := make([]int, bins+1)
	for bin := range edges {
		edges[bin] = bin << (topLevel - level)
	}
	return &binMasks{newMasker(s, edges, maskExponent), noise, make([]float32, bins)}
}

// setPower takes a frame from the spectra of a source's channels.
func (b *binMasks) setPower(channels [][]float32, start int) {
	kernel.Fill(b.power, leastPower)
	for _, bins := range channels {
		kernel.MulAdd(b.power, bins[start:], bins[start:])
	}
}

// precision sets dst to one over the noise.
func (b *binMasks) precision(dst []float32) {
	b.set(dst, b.power)
	for i, amplitude := range dst {
		dst[i] = 1 / (b.noise * amplitude * amplitude)
	}
}

// maskHistory is how the sources' masks change over a segment. A frame's noise spreads over its
// whole window, so what counts is its mean precision there: that is the cost of pre-echo.
type maskHistory struct {
	sums [][][]float32 // by source, unit of time and bin of the shortest frame: the precisions before then
	wide []float32
}

const (
	// historyLevel has frames of 8 to 12 ms.
	historyLevel = 1
	// postMasking is the share of a power that still masks one such frame later.
	postMasking = 0.5
)

func newMaskHistory(s *searcher, units int, noise float32) *maskHistory {
	size := s.unit << historyLevel
	h := &maskHistory{wide: make([]float32, s.unit<<topLevel)}
	masks, bins := newBinMasks(s.shape, historyLevel, size, noise), newGrid[float32](s.channels, size)
	precision, lingering := make([]float32, size), make([]float32, size)
	for source := range s.sources {
		sums := newGrid[float32](units+1+1<<historyLevel, s.unit)
		clear(lingering)
		for start := 0; start < units; start += 1 << historyLevel {
			for channel, row := range bins {
				track := source*s.channels + channel
				s.transform.Analyze(row, s.signals[track], s.mirror[track], tf.Tile{Start: s.margin + start*s.unit, Size: size, Left: size, Right: size})
			}
			masks.setPower(bins, 0)
			kernel.Combine(lingering, lingering, masks.power, postMasking, 1-postMasking)
			copy(masks.power, lingering)
			masks.precision(precision)
			kernel.SumPairs(h.wide[:s.unit], precision)
			for unit := start; unit < start+1<<historyLevel; unit++ {
				kernel.Combine(sums[unit+1], sums[unit], h.wide, 1, 0.5)
			}
		}
		h.sums = append(h.sums, sums[:units+1])
	}
	return h
}

// apply gives an estimator the mean precisions between two units of time, for a frame of a level.
func (h *maskHistory) apply(e *bitEstimator, from, to, level int) {
	const leastPrecision = 1e-12 // rounding in the sums must not bring one to zero
	from, to = max(from, 0), min(to, len(h.sums[0])-1)
	bins, part := len(h.sums[0][0]), 1/float32(to-from)
	for source, sums := range h.sums {
		row := e.precisions[source][:bins]
		kernel.Combine(row, sums[to], sums[from], part, -part)
		kernel.Clamp(row, row, leastPrecision, math.MaxFloat32)
	}
	e.setShares(bins)
	for source := range h.sums {
		for _, row := range [][]float32{e.precisions[source], e.shares[source]} {
			for size := bins; size < bins<<level; size *= 2 {
				copy(h.wide[:size], row)
				kernel.Twice(row[:2*size], h.wide[:size])
			}
		}
	}
}
