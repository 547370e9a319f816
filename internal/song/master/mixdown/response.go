package mixdown

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

// response is a long filter from a stem to a channel of the master, in a subband: its reverb and
// echoes, and whatever its fixed filter missed. It is held as the orthonormal cosine transform
// of each slot, in which its prior and its evidence are both nearly diagonal. The first slot
// lies before the direct sound, for what a filter of linear phase puts there.
type response struct {
	*subband
	tiles []tf.Tile

	earlier   []float32 // what the sections before found
	change    []float32 // what this one adds
	variances matrix    // of the change, for each slot and band
	prior     []float32 // their inverses, for each coefficient
	precision []float32 // that this section's evidence gives each coefficient
	verdicts  [zones]verdict
}

func newResponse(b *subband, partitions int) *response {
	size, slot := partitions*b.partition(), b.slot()
	r := &response{subband: b, variances: kernel.NewMatrix[float32](size/slot, len(b.edges)-1)}
	for _, vector := range []*[]float32{&r.earlier, &r.change, &r.prior, &r.precision} {
		*vector = kernel.Make[float32](size)
	}
	for start := 0; start < size; start += slot {
		r.tiles = append(r.tiles, tf.Tile{Start: start, Size: slot, Left: slot, Right: slot})
	}
	r.tiles[0].Left, r.tiles[len(r.tiles)-1].Right = 0, 0
	r.setVariances(func(slot, _ int, _ float32) float32 { return r.usualVariance(slot) })
	return r
}

// usualVariance is the prior before any evidence: a room some 16 dB down, which takes two seconds to die.
func (r *response) usualVariance(slot int) float32 {
	const share, decaySeconds = 0.02, 0.3
	hops := decaySeconds * r.hopRate
	return float32(share / (hops * float64(r.hop)) * math.Exp(-float64(max(slot-1, 0)*slotHops)/hops))
}

func (r *response) row(x []float32, slot int) []float32 { return x[slot*r.slot():][:r.slot()] }

func (r *response) cell(x []float32, slot, band int) []float32 {
	return r.row(x, slot)[r.edges[band]:r.edges[band+1]]
}

func (r *response) setVariances(next func(slot, band int, variance float32) float32) {
	for slot := range r.variances.Rows {
		row := r.variances.Row(slot)
		for band, variance := range row {
			row[band] = next(slot, band, variance)
			kernel.Fill(r.cell(r.prior, slot, band), 1/row[band])
		}
	}
}

// learn moves the variances by MacKay's fixed point, the energy of the change over how many of its
// coefficients the evidence determines, and then by how far the held-out cells trust that change.
func (r *response) learn(trust [zones]float64, wary bool, scratch []float32) {
	const (
		least                 = 1e-5    // of the usual variance: from there it can still grow
		inertia               = 0.5     // coefficients that are counted in at the old variance
		pool, plenty          = 0.5, 30 // a neighbour's weight, which falls once a cell has so many coefficients determined
		leastTrust, mostTrust = 0.25, 1.2
	)
	shares := scratch[:len(r.change)]
	kernel.Add(shares, r.precision, r.prior)
	kernel.Div(shares, r.precision, shares)
	found, determined := kernel.NewMatrix[float32](r.variances.Rows, r.variances.Cols), kernel.NewMatrix[float32](r.variances.Rows, r.variances.Cols)
	for slot := range found.Rows {
		for band, variance := range r.variances.Row(slot) {
			found.Row(slot)[band] = float32(kernel.Energy(r.cell(r.change, slot, band))) / variance
			determined.Row(slot)[band] = kernel.Sum(r.cell(shares, slot, band))
		}
	}
	r.setVariances(func(slot, band int, variance float32) float32 {
		up, down := found.Row(slot)[band]+inertia, determined.Row(slot)[band]+inertia
		// A cell that says little by itself follows its neighbours.
		weight := pool / (1 + down/plenty)
		for s := max(slot-1, 0); s < min(slot+2, found.Rows); s++ {
			for b := max(band-1, 0); b < min(band+2, found.Cols); b++ {
				up, down = up+weight*found.Row(s)[b], down+weight*determined.Row(s)[b]
			}
		}
		factor := float32(min(max(trust[r.zone(slot)], leastTrust), mostTrust))
		most := 1 / float32(r.slot())
		if wary && slot < directSlots {
			most = r.usualVariance(slot) // or what a microphone caught of that instrument would be turned up to explain it
		}
		return min(max(variance*up/down*factor*factor, least*r.usualVariance(slot)), most)
	})
}

// settle ends a section. The next may change the response by somewhat less than this one did.
func (r *response) settle() {
	kernel.Add(r.earlier, r.earlier, r.change)
	clear(r.change)
	const keep, floor = 0.3, 0.02 // of the last variance, and of the usual one
	r.setVariances(func(slot, _ int, variance float32) float32 { return max(keep*variance, floor*r.usualVariance(slot)) })
}
