package mixdown

import "github.com/csiss/csiss/internal/dsp/kernel"

// grid is a coarse view of a spectrogram: its power, averaged over rows of bins that widen with
// frequency, and smoothed over each cell's neighbours. A view is one slice, row after row.
type grid struct {
	edges  []int // of the rows, in bins
	frames int
}

func (g grid) rows() int                             { return len(g.edges) - 1 }
func (g grid) width(row int) int                     { return g.edges[row+1] - g.edges[row] }
func (g grid) newView() []float32                    { return kernel.Make[float32](g.rows() * g.frames) }
func (g grid) row(view []float32, row int) []float32 { return view[row*g.frames:][:g.frames] }

// view sets dst to the view of a spectrogram.
func (g grid) view(dst []float32, s spectrogram, scratch []float32) {
	for row := range g.rows() {
		sum := g.row(dst, row)
		clear(sum)
		for bin := g.edges[row]; bin < g.edges[row+1]; bin++ {
			for _, plane := range s.planes() {
				kernel.MulAdd(sum, plane.Row(bin), plane.Row(bin))
			}
		}
		kernel.Scale(sum, sum, 1/float32(g.width(row)))
		smoothAlong(g.row(scratch, row), sum)
	}
	g.blur(dst, scratch, 1)
}

// blur sets dst to the mean of a view's rows within a radius.
func (g grid) blur(dst, view []float32, radius int) {
	clear(dst)
	for row := range g.rows() {
		from, to := max(row-radius, 0), min(row+radius+1, g.rows())
		for other := from; other < to; other++ {
			kernel.AddScaled(g.row(dst, row), g.row(view, other), 1/float32(to-from))
		}
	}
}

// ring sets dst to a view that dies away, to a share of itself in each frame.
func (g grid) ring(dst, view []float32, share float32) {
	for row := range g.rows() {
		ringing, out := float32(0), g.row(dst, row)
		for t, power := range g.row(view, row) {
			ringing = share*ringing + (1-share)*power
			out[t] = ringing
		}
	}
}

// energy returns that of the signal in some rows and frames of a view.
func (g grid) energy(view []float32, low, high, from, to int) (sum float64) {
	for row := low; row < high; row++ {
		// Each bin stands for its mirror image too.
		sum += 2 * float64(g.width(row)) * float64(kernel.Sum(g.row(view, row)[from:to]))
	}
	return sum
}

// fitPowers returns the weights, none negative, with which some powers add up to the observed ones with the least
// Itakura-Saito divergence. It also returns that divergence, over the one of a power that does not change in time.
func fitPowers(observed []float32, powers [][]float32, frames int, scratch [3][]float32) (weights []float32, misfit float64) {
	const rounds, floorShare = 12, 0.01
	n := len(observed)
	data, up, down := scratch[0][:n], scratch[1][:n], scratch[2][:n]
	floor := floorShare*kernel.Sum(observed)/float32(n) + tiny
	// In units of the floor nothing overflows, whatever the level of the song.
	kernel.Scale(data, observed, 1/floor)
	kernel.AddConst(data, data, 1)
	model := func() {
		kernel.Fill(down, 1)
		for i, power := range powers {
			kernel.AddScaled(down, power, weights[i])
		}
	}
	for _, power := range powers {
		weights = append(weights, 0.3*kernel.Sum(data)/float32(len(powers))/(kernel.Sum(power)+1e-6*floor))
	}
	for range rounds {
		model()
		kernel.Fill(up, 1)
		kernel.Div(down, up, down)
		kernel.Mul(up, down, down)
		kernel.Mul(up, up, data)
		for i, power := range powers {
			weights[i] *= kernel.Dot(up, power) / (kernel.Dot(down, power) + 1e-12*floor)
		}
	}
	divergence := func() float64 {
		kernel.Div(up, data, down)
		return float64(kernel.Sum(up)) - float64(kernel.SumLog(up)) - float64(n)
	}
	model()
	misfit = divergence()
	for from := 0; from < n; from += frames {
		kernel.Fill(down[from:from+frames], kernel.Sum(data[from:from+frames])/float32(frames))
	}
	kernel.Scale(weights, weights, floor)
	return weights, misfit / (divergence() + tiny)
}
