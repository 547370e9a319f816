package main

import "math"

// pchip joins three or more samples, at rising times, with the shape-preserving
// cubics of Fritsch and Butland. Beyond the outer samples it holds their values.
func pchip(times []int, values []float32, length int) []float32 {
	last := len(times) - 1
	widths, secants := make([]float64, last), make([]float64, last)
	for i := range last {
		widths[i] = float64(times[i+1] - times[i])
		secants[i] = float64(values[i+1]-values[i]) / widths[i]
	}
	slopes := make([]float64, last+1)
	for i := 1; i < last; i++ {
		if secants[i-1]*secants[i] > 0 { // otherwise an extreme, which is flat
			before, after := 2*widths[i]+widths[i-1], widths[i]+2*widths[i-1]
			slopes[i] = (before + after) / (before/secants[i-1] + after/secants[i])
		}
	}
	slopes[0] = endSlope(widths[0], widths[1], secants[0], secants[1])
	slopes[last] = endSlope(widths[last-1], widths[last-2], secants[last-1], secants[last-2])

	signal, i := make([]float32, length), 0
	for t := range signal {
		for i < last-1 && t >= times[i+1] {
			i++
		}
		u := min(max(float64(t-times[i])/widths[i], 0), 1)
		bend := (1-u)*(slopes[i]-secants[i]) - u*(slopes[i+1]-secants[i])
		signal[t] = values[i] + float32(widths[i]*u*(secants[i]+(1-u)*bend))
	}
	return signal
}

// endSlope is that of the parabola through three samples, limited so as to keep their shape.
func endSlope(width, nextWidth, secant, nextSecant float64) float64 {
	slope := ((2*width+nextWidth)*secant - width*nextSecant) / (width + nextWidth)
	if slope*secant <= 0 {
		return 0
	}
	return math.Copysign(min(math.Abs(slope), 3*math.Abs(secant)), secant)
}
