package classic

import (
	"math"
	"slices"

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
func newHistogram(s shape, tracks [][]float32, tiles []tf.Tile) histogram {
	c := newEmptyHistogram(s.sources)
	for track, bins := range tracks {
		kernel.Mul(bins, bins, bins)
		c.energy[track/s.channels] += float64(kernel.Sum(bins))
	}
	counts, powers := make([][256]uint32, s.sources*s.sources), make([]uint32, s.sources)
	for channel := range s.channels {
		for bin := range len(tiles) * tiles[0].Size {
			var loudest uint64
			for source := range powers {
				powers[source] = math.Float32bits(tracks[source*s.channels+channel][bin])
				loudest = max(loudest, uint64(powers[source])<<8|uint64(source))
			}
			for source, power := range powers {
				counts[int(loudest&0xff)*s.sources+source][uint8(power>>23)]++
			}
		}
	}
	for pair := range counts {
		lead, source := pair/s.sources, pair%s.sources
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

// balance is how the sources of a song are weighed against each other.
type balance struct {
	forecaster
	energy []float64
	// importance is 1 for a source whose SDR counts in full, and 0 for one that is
	// nearly silent or is the residual. Those get the coarsest scale of any.
	importance []float64
	// finest is the least scale that 32-bit samples leave room for.
	finest float64
}

// A stem fades from counting in full to being nearly silent between these
// levels, in dB under the loudest stem.
const audibleDB, faintDB = 35, 50

// mostScaleRatio bounds the ratio of two sources' scales.
const mostScaleRatio = 64.0

func newBalance(c histogram, stems int, samples int64) balance {
	b := balance{forecaster: c.forecaster(), energy: c.energy, importance: make([]float64, len(c.energy))}
	loudest := slices.Max(c.energy[:stems])
	for source, energy := range c.energy[:stems] {
		if energy > 0 {
			b.importance[source] = min(max((faintDB+10*math.Log10(energy/loudest))/(faintDB-audibleDB), 0), 1)
		}
	}
	b.finest = min(max(math.Sqrt(slices.Max(c.energy)/float64(samples))/(1<<18), 0x1p-100), 0x1p90)
	return b
}

// sdr returns the mean SDR of the sources that count.
func (b balance) sdr(errors []float64) float64 {
	var sum, weight float64
	for source, importance := range b.importance {
		if importance > 0 && errors[source] > 0 {
			sum, weight = sum+importance*10*math.Log10(b.energy[source]/errors[source]), weight+importance
		}
	}
	if weight == 0 {
		return math.Inf(1)
	}
	return sum / weight
}

// reweight moves the ratios of the scales towards those that raise the mean SDR
// most. As that is a mean of logarithms, an error counts in proportion to the
// source's whole error. The coarsest ratio is 1.
func (b balance) reweight(ratios, errors []float64) {
	var coarsest float64
	for source, importance := range b.importance {
		if importance > 0 {
			coarsest = max(coarsest, errors[source])
		}
	}
	for source, importance := range b.importance {
		if importance > 0 && errors[source] > 0 {
			best := math.Pow(max(math.Sqrt(errors[source]/coarsest), 1/mostScaleRatio), importance)
			ratios[source] = math.Sqrt(ratios[source] * best)
		}
	}
}

// scales returns scales in the given ratios, at the point from which finer ones are too fine.
func (b balance) scales(ratios []float64, tooFine func(forecast) bool) []float64 {
	scales := make([]float64, len(ratios))
	low, high := 0.0, 32.0 // octaves above the finest
	for range 11 {
		middle := (low + high) / 2
		kernel.Scale(scales, ratios, b.finest*math.Exp2(middle))
		if tooFine(b.at(scales)) {
			low = middle
		} else {
			high = middle
		}
	}
	return scales
}
