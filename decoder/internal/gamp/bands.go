package gamp

import (
	"math"
	"math/bits"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// bands groups the bins that share a variance. Low bins stand alone; above
// them each octave has the same number of bands, so their width doubles. The
// samples say too little about high bins to tell neighbours apart, and the
// model's cost goes by its bands. One value serves one goroutine.
type bands struct {
	bins, single int // single is a power of two
	spare        [2][]float32
}

const leastSingle = 16 // bins: a whole vector

// newBands keeps the bins apart up to about a share of the highest frequency.
func newBands(bins int, share float64) *bands {
	single := 1 << int(math.Round(math.Log2(max(share*float64(bins), leastSingle))))
	b := &bands{bins: bins, single: min(single, bins-1)}
	b.spare = [2][]float32{kernel.Make[float32](bins / 2), kernel.Make[float32](bins / 2)}
	return b
}

// octaves returns how many lie above the single bins.
func (b *bands) octaves() int { return int(math.Log2(float64((b.bins - 1) / b.single))) }

func (b *bands) count() int { return b.single + b.octaves()*b.single/2 }

// pool sets each band to the sum of its bins. The last bin, which is real and nearly empty, is left out.
func (b *bands) pool(bands, bins []float32) {
	copy(bands, bins[:b.single])
	bands, rest := bands[b.single:], bins[b.single:b.bins-1]
	for turn := 0; len(rest) > 0; turn ^= 1 {
		octave, higher := bands[:b.single/2], b.spare[turn][:(len(rest)-b.single)/2]
		kernel.SumPairs(octave, rest)
		kernel.SumPairs(higher, rest[b.single:])
		bands, rest = bands[len(octave):], higher
	}
}

// spread gives each bin the value of its band.
func (b *bands) spread(bins, bands []float32) {
	var higher []float32 // the octaves above, at the width of the octave at hand
	for end, turn := len(bands), 0; end > b.single; end, turn = end-b.single/2, turn^1 {
		finer := b.spare[turn]
		if end == b.single+b.single/2 {
			finer = bins[b.single:]
		}
		kernel.Twice(finer, bands[end-b.single/2:end])
		kernel.Twice(finer[b.single:], higher)
		higher = finer[:b.single+2*len(higher)]
	}
	copy(bins, bands[:b.single])
	bins[b.bins-1] = bands[len(bands)-1]
}

// average is pool for means.
func (b *bands) average(bands, bins []float32) {
	b.pool(bands, bins)
	for first := b.single; first < len(bands); first += b.single / 2 {
		kernel.Scale(bands[first:], bands[first:], 0.5)
	}
}

// of returns the band that holds a bin.
func (b *bands) of(bin int) int {
	if bin = min(bin, b.bins-2); bin < b.single {
		return bin
	}
	octave := bits.Len(uint(bin/b.single)) - 1
	return b.single + octave*b.single/2 + (bin-b.single<<octave)>>(octave+1)
}

// widths returns the number of bins in each band.
func (b *bands) widths() []float32 {
	widths := kernel.Make[float32](b.count())
	for bin := range b.bins - 1 {
		widths[b.of(bin)]++
	}
	return widths
}
