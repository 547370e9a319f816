package gamp

import (
	"math"
	"math/bits"
	"math/rand/v2"
	"testing"
)

// bandOf is the definition that pool and spread work out an octave at a time.
func bandOf(bin, single int) (band, width int) {
	if bin < single {
		return bin, 1
	}
	octave := bits.Len(uint(bin/single)) - 1
	width = 2 << octave
	return single + octave*single/2 + (bin-single<<octave)/width, width
}

func TestBandsMatchTheirDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for _, bins := range []int{17, 33, 129, 1025} {
		for _, share := range []float64{0, 0.06, 0.25, 0.5, 40} {
			b := newBands(bins, share)
			values, sums, means := make([]float32, bins), make([]float64, b.count()), make([]float64, b.count())
			for bin := range bins - 1 {
				values[bin] = random.Float32()
				band, width := bandOf(bin, b.single)
				sums[band] += float64(values[bin])
				means[band] += float64(values[bin]) / float64(width)
			}
			pooled, averaged := make([]float32, b.count()), make([]float32, b.count())
			b.pool(pooled, values)
			b.average(averaged, values)
			for band := range pooled {
				if math.Abs(float64(pooled[band])-sums[band]) > 1e-4 || math.Abs(float64(averaged[band])-means[band]) > 1e-4 {
					t.Fatalf("%d bins, share %g: band %d has the sum %g and mean %g, not %g and %g",
						bins, share, band, pooled[band], averaged[band], sums[band], means[band])
				}
			}
			for bin := range bins - 1 {
				if band, width := bandOf(bin, b.single); b.of(bin) != band {
					t.Fatalf("%d bins, share %g: bin %d is put in band %d, not in band %d of %d bins", bins, share, bin, b.of(bin), band, width)
				}
			}
			b.spread(values, pooled)
			for bin, value := range values {
				if band, _ := bandOf(min(bin, bins-2), b.single); value != pooled[band] {
					t.Fatalf("%d bins, share %g: bin %d did not get the value of band %d", bins, share, bin, band)
				}
			}
		}
	}
}
