package passes

// GradientIS splits the gradient of the Itakura-Saito divergence. down comes in
// holding the variances, less their floor.
func GradientIS(up, down, power []float32, floor float32) {
	for i := range up {
		inverse := 1 / (down[i] + floor)
		up[i] = power[i] * inverse * inverse
		down[i] = inverse
	}
}

// GradientKL is GradientIS for the Kullback-Leibler divergence.
func GradientKL(up, down, data []float32, floor float32) {
	for i := range up {
		up[i] = data[i] / (down[i] + floor)
		down[i] = 1
	}
}

// MultiplicativeStep multiplies factor by up/down, and keeps it at least or
// above. An entry that is zero, or whose down is, stays as it is.
func MultiplicativeStep(factor, up, down []float32, least float32) {
	for i := range factor {
		x := factor[i]
		stepped := max(x*(up[i]/max(down[i], 1e-37)), least)
		factor[i] = ifLess(0, min(x, down[i]), stepped, x)
	}
}

// Extrapolate multiplies factor by (factor/previous)^momentum, and leaves in
// previous what factor was. A ratio past four is a jump, not a trend, and is cut.
func Extrapolate[T Float](factor, previous []T, momentum T) {
	for i := range factor {
		x := factor[i]
		ratio := min(max(x/max(previous[i], 1e-37), 0.25), 4)
		factor[i] = ifLess(0, abs(x-previous[i]), x*exp(momentum*log(ratio)), x)
		previous[i] = x
	}
}

// Binomial sets dst to (before + 2·here + after)/4.
func Binomial(dst, before, here, after []float32) {
	for i := range dst {
		dst[i] = 0.25*(before[i]+after[i]) + 0.5*here[i]
	}
}

// Rescale multiplies variance by (up + inertia)/(down + inertia), and adds floor.
func Rescale(variance, up, down []float32, inertia, floor float32) {
	for i := range variance {
		variance[i] = variance[i]*((up[i]+inertia)/(down[i]+inertia)) + floor
	}
}
