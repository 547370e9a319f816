package master

import "github.com/csiss/csiss/internal/dsp/kernel"

// filterBands divides the spectrum into the bands in which a filter has one value.
type filterBands struct {
	edges  []int // in bins
	binHz  float64
	spline [4][]float32 // for each bin, the weights of the four nearest bands
}

func newFilterBands(g grid) filterBands {
	// An eighth of an octave follows an equaliser's bells and a crossover's phase.
	// The narrowest band resolves a rumble filter, and the widest a frame's delay.
	const relative, narrowestHz, widestHz, audibleHz = 0.09, 4, 1000, 24000
	binHz := float64(g.rate) / float64(g.size)
	b := filterBands{edges: []int{0}, binHz: binHz}
	for edge := 0; edge < g.bins(); {
		hertz := max(relative*float64(edge)*binHz, narrowestHz)
		if float64(edge)*binHz < audibleHz {
			hertz = min(hertz, widestHz)
		}
		width := hertz / binHz // at least 4, since a block lasts a second or more
		if edge += int(width); float64(edge)+width/2 > float64(g.bins()) {
			edge = g.bins()
		}
		b.edges = append(b.edges, edge)
	}
	copy(b.spline[:], kernel.MakeSignals(4, g.bins()))
	for band := -1; band < b.count(); band++ {
		from, to := b.centre(band), b.centre(band+1)
		for k := from; k < to; k++ {
			t := float32(k-from) / float32(to-from) // Catmull and Rom's cubic
			b.spline[0][k], b.spline[1][k] = -t*(1-t)*(1-t)/2, 1+t*t*(3*t-5)/2
			b.spline[2][k], b.spline[3][k] = t*(1+t*(4-3*t))/2, -t*t*(1-t)/2
		}
	}
	return b
}

func (b filterBands) count() int { return len(b.edges) - 1 }

// centre returns a band's middle bin, or for one past either end, that end.
func (b filterBands) centre(band int) int {
	return (b.edges[max(band, 0)] + b.edges[min(band+1, b.count())]) / 2
}

func (b filterBands) hertz(band int) float64 { return float64(b.centre(band)) * b.binHz }

// interpolate sets dst to the smooth response that has these values at the bands' centres.
func (b filterBands) interpolate(dst spectrum, values []complex128) {
	dst.Clear()
	for band := -1; band < b.count(); band++ {
		from, to := b.centre(band), b.centre(band+1)
		for i, weights := range b.spline {
			value := values[min(max(band+i-1, 0), b.count()-1)]
			kernel.AddScaled(dst.Re[from:to], weights[from:to], float32(real(value)))
			kernel.AddScaled(dst.Im[from:to], weights[from:to], float32(imag(value)))
		}
	}
}
