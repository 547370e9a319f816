package passes

// GradientIS splits the gradient of the Itakura-Saito divergence. down comes in
// holding the variances, less their floor.
func GradientIS[T Float](up, down, power []T, floor T) {
	for i := range up {
		inverse := 1 / (down[i] + floor)
		up[i] = power[i] * inverse * inverse
		down[i] = inverse
	}
}

// GradientKL is GradientIS for the Kullback-Leibler divergence.
func GradientKL[T Float](up, down, data []T, floor T) {
	for i := range up {
		up[i] = data[i] / (down[i] + floor)
		down[i] = 1
	}
}

// MultiplicativeStep multiplies factor by up/down, and keeps it at least or
// above. An entry that is zero, or whose down is, stays as it is.
func MultiplicativeStep[T Float](factor, up, down []T, least T) {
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
func Binomial[T Float](dst, before, here, after []T) {
	for i := range dst {
		dst[i] = 0.25*(before[i]+after[i]) + 0.5*here[i]
	}
}

// Rescale multiplies variance by (up + inertia)/(down + inertia), and adds floor.
func Rescale[T Float](variance, up, down []T, inertia, floor T) {
	for i := range variance {
		variance[i] = variance[i]*((up[i]+inertia)/(down[i]+inertia)) + floor
	}
}
