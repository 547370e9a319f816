package kernel

import (
	"slices"
	"unsafe"
)

// Filter is one band of a [Filterbank]: the weights of the bins from First on.
type Filter struct {
	First   int
	Weights []float32
}

// Filterbank is bands that each weigh a short run of a spectrum's bins. It is safe for concurrent use.
type Filterbank struct {
	filters      []Filter
	bins         int
	path         path
	pool, spread filterTable
}

// filterTable lists sums for the assembly. Each is the number of its terms, where each term reads, and
// where the sum is written, with places in bytes. Each term also has a vector of weights.
type filterTable struct {
	sums    int
	places  []int64
	weights []float32
}

// NewFilterbank takes at least one filter, and the number of bins.
func NewFilterbank(filters []Filter, bins int) *Filterbank {
	b := &Filterbank{filters: filters, bins: bins, path: active}
	width := lanes[float32](active)
	if bins < width || active == pureGo {
		b.path = pureGo
		return b
	}
	// A vector that would pass the end starts earlier. It then leaves out the bins before from.
	add := func(t *filterTable, place int, f Filter, start, from int) {
		t.places = append(t.places, int64(4*place))
		for bin := start; bin < start+width; bin++ {
			var weight float32
			if i := bin - f.First; bin >= from && i >= 0 && i < len(f.Weights) {
				weight = f.Weights[i]
			}
			t.weights = append(t.weights, weight)
		}
	}
	for band, f := range filters {
		b.pool.addSum(band, func() {
			for from := f.First; from == f.First || from < f.First+len(f.Weights); from += width {
				add(&b.pool, min(from, bins-width), f, min(from, bins-width), from)
			}
		})
	}
	for from := 0; from < bins; from += width {
		start := min(from, bins-width)
		touches := func(f Filter) bool { return f.First < start+width && f.First+len(f.Weights) > start }
		b.spread.addSum(start, func() {
			for band, f := range filters {
				if touches(f) || band == 0 && !slices.ContainsFunc(filters, touches) {
					add(&b.spread, band, f, start, start)
				}
			}
		})
	}
	for _, t := range []*filterTable{&b.pool, &b.spread} {
		t.weights = append(Make[float32](len(t.weights))[:0], t.weights...)
	}
	return b
}

// addSum needs at least one term.
func (t *filterTable) addSum(place int, addTerms func()) {
	head := len(t.places)
	t.places = append(t.places, 0)
	addTerms()
	t.places[head] = int64(len(t.places) - head - 1)
	t.places, t.sums = append(t.places, int64(4*place)), t.sums+1
}

// Pool sets each band to the weighted sum of its bins' values.
func (b *Filterbank) Pool(bands, bins []float32) {
	bands, bins = bands[:len(b.filters):len(bands)], bins[:b.bins:len(bins)]
	if t := &b.pool; assembled && b.path != pureGo {
		poolF32(b.path, first(bands), first(bins), unsafe.Pointer(&t.places[0]), first(t.weights), t.sums)
		return
	}
	for band, f := range b.filters {
		bands[band] = Dot(f.Weights, bins[f.First:])
	}
}

// Spread sets each bin to the weighted sum of its bands' values. It is the adjoint of Pool.
func (b *Filterbank) Spread(bins, bands []float32) {
	bands, bins = bands[:len(b.filters):len(bands)], bins[:b.bins:len(bins)]
	if t := &b.spread; assembled && b.path != pureGo {
		spreadF32(b.path, first(bins), first(bands), unsafe.Pointer(&t.places[0]), first(t.weights), t.sums)
		return
	}
	clear(bins)
	for band, f := range b.filters {
		AddScaled(bins[f.First:][:len(f.Weights)], f.Weights, bands[band])
	}
}
