package search

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// histogram is a rough picture of some music, from which the bits and the errors
// at any scales can be forecast. In each bin the mixture gives the loudest source
// away; what is spent on another, or missed of it, is missed of the loudest too.
type histogram struct {
	energy []float64 // for each source
	counts map[histogramKey]float64
}

// histogramKey is a source under a louder one, at a power between two powers of two.
type histogramKey struct{ source, lead, exponent uint8 }

func newEmptyHistogram(sources int) histogram {
	return histogram{make([]float64, sources), map[histogramKey]float64{}}
}

// newHistogram destroys the spectra.
func newHistogram(s payload.Shape, tracks [][]float32, tiles []tf.Tile) histogram {
	c := newEmptyHistogram(s.Sources)
	for track, bins := range tracks {
		kernel.Mul(bins, bins, bins)
		c.energy[track/s.Channels] += float64(kernel.Sum(bins))
	}
	var sounding []int
	for source, energy := range c.energy {
		if energy > 0 {
			sounding = append(sounding, source)
		}
	}
	counts, powers := make([][256]uint32, s.Sources*s.Sources), make([]uint32, len(sounding))
	for channel := 0; channel < s.Channels && len(sounding) > 1; channel++ {
		for bin := range len(tiles) * tiles[0].Size {
			var loudest uint64
			for i, source := range sounding {
				powers[i] = math.Float32bits(tracks[source*s.Channels+channel][bin])
				loudest = max(loudest, uint64(powers[i])<<8|uint64(source))
			}
			under := counts[int(loudest&0xff)*s.Sources:]
			for i, source := range sounding {
				under[source][uint8(powers[i]>>23)]++
			}
		}
	}
	for pair := range counts {
		lead, source := pair/s.Sources, pair%s.Sources
		for exponent, n := range &counts[pair] {
			if n > 0 && exponent > 0 && source != lead {
				c.counts[histogramKey{uint8(source), uint8(lead), uint8(exponent)}] = float64(n)
			}
		}
	}
	return c
}

func (c *histogram) add(other histogram) {
	for source, energy := range other.energy {
		c.energy[source] += energy
	}
	for key, n := range other.counts {
		c.counts[key] += n
	}
}

// withoutLeads is far smaller, and as good where all scales are the same.
func (c histogram) withoutLeads() histogram {
	merged := histogram{c.energy, map[histogramKey]float64{}}
	for key, n := range c.counts {
		merged.counts[histogramKey{key.source, key.source, key.exponent}] += n
	}
	return merged
}

// forecaster is a histogram in a fixed order, so that its sums are repeatable.
type forecaster struct {
	bars   []histogramBar
	silent bool
}

type histogramBar struct {
	histogramKey
	power, count float64
}

func (c *histogram) forecaster() forecaster {
	f := forecaster{silent: slices.Max(c.energy) == 0}
	for key, n := range c.counts {
		f.bars = append(f.bars, histogramBar{key, math.Ldexp(math.Sqrt2, int(key.exponent)-127), n})
	}
	rank := func(t histogramBar) int { return int(t.source)<<16 | int(t.lead)<<8 | int(t.exponent) }
	slices.SortFunc(f.bars, func(a, b histogramBar) int { return rank(a) - rank(b) })
	return f
}

// What a real payload takes and misses, over what the histogram alone says, on the corpus.
const bitsCorrection, errorCorrection = 1.3, 1.3

// forecast is what coding is expected to take, and to miss of each source.
type forecast struct {
	bits   float64
	errors []float64
}

// at returns the forecast for sources divided by the given scales.
func (f forecaster) at(scales []float64) forecast {
	out := forecast{errors: make([]float64, len(scales))}
	for _, t := range f.bars {
		own, lead := scales[t.source], scales[t.lead]
		above := 1 + t.power*(1/(own*own)+1/(lead*lead))
		out.bits += bitsCorrection * t.count * math.Log2(above) / 2
		missed := errorCorrection * t.count * t.power / above
		out.errors[t.source] += missed
		out.errors[t.lead] += missed
	}
	return out
}
