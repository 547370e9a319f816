package lrtfs

import "slices"

// polyline joins points by straight lines, and goes on level beyond them.
type polyline struct{ xs, ys []float64 }

func (p *polyline) add(x, y float64) { p.xs, p.ys = append(p.xs, x), append(p.ys, y) }

func (p polyline) at(x float64) float64 {
	i, _ := slices.BinarySearch(p.xs, x)
	if i == 0 || i == len(p.xs) {
		return p.ys[max(i-1, 0)]
	}
	return p.ys[i-1] + (p.ys[i]-p.ys[i-1])*(x-p.xs[i-1])/(p.xs[i]-p.xs[i-1])
}

// despiked returns the median of each three points: a band that stands above
// both neighbours holds a steady sound of the music.
func (p polyline) despiked() polyline {
	ys := slices.Clone(p.ys)
	for i := 1; i < len(ys)-1; i++ {
		ys[i] = median(p.ys[i-1 : i+2])
	}
	return polyline{p.xs, ys}
}
