package kernel

// LayerUnits is the most units that [Layer] takes.
const LayerUnits = 32

// layerBlock is the units that the assembly takes at a time.
const layerBlock = 16

// Layer runs a network's layer of rectified units: dst = max(biases + Σ in[i]·weights[i], 0).
// weights has a row for each input, and then one of biases. It may set more of dst than the
// units asked for. The terms are added in order, so if every product is exact, the result is
// the same on every path.
func Layer(dst *[LayerUnits]float32, units int, weights [][LayerUnits]float32, in []float32) {
	biases := &weights[len(in)]
	if len(in) == 0 || units < 1 || units > LayerUnits {
		panic("kernel: the shapes given to Layer are out of range")
	}
	if !assembled || active == pureGo {
		layerGo(dst, units, weights, biases, in)
		return
	}
	layerF32(active, first(dst[:]), first(weights[0][:]), first(biases[:]), first(in), 4*LayerUnits, len(in), (units+layerBlock-1)/layerBlock)
}

// layerGo keeps eight sums in registers.
func layerGo(dst *[LayerUnits]float32, units int, weights [][LayerUnits]float32, biases *[LayerUnits]float32, in []float32) {
	for unit := 0; unit < units; unit += 8 {
		w := (*[8]float32)(biases[unit:])
		a, b, c, d, e, f, g, h := w[0], w[1], w[2], w[3], w[4], w[5], w[6], w[7]
		for i, x := range in {
			w := (*[8]float32)(weights[i][unit:])
			a, b, c, d, e, f, g, h = a+w[0]*x, b+w[1]*x, c+w[2]*x, d+w[3]*x, e+w[4]*x, f+w[5]*x, g+w[6]*x, h+w[7]*x
		}
		*(*[8]float32)(dst[unit:]) = [8]float32{max(a, 0), max(b, 0), max(c, 0), max(d, 0), max(e, 0), max(f, 0), max(g, 0), max(h, 0)}
	}
}
