package passes

// AddLogPower takes power = 1 + x²·precision, adds power·share to mixed, and
// returns the sum of the powers' logarithms.
func AddLogPower(mixed, x, precision, share []float32) (sum float32) {
	for i := range mixed {
		power := x[i]*x[i]*precision[i] + 1
		mixed[i] += power * share[i]
		sum += log(power)
	}
	return sum
}

// SumLog returns the sum of the logarithms.
func SumLog(x []float32) (sum float32) {
	for i := range x {
		sum += log(x[i])
	}
	return sum
}

// ShiftLoss returns what is lost when shift·scale is added to the variances.
// If one grows by a ratio r, and t = 1/r − 1, its term is
// t·power/variance + weight·(logs·log r + squares·t²).
func ShiftLoss(variance, power, weight, shift []float32, scale, logs, squares float32) (sum float32) {
	for i := range variance {
		inverse := 1 / variance[i]
		ratio := max(shift[i]*scale*inverse+1, 1e-6)
		t := 1/ratio - 1
		sum += power[i]*inverse*t + weight[i]*(logs*log(ratio)+squares*t*t)
	}
	return sum
}

// AddShiftLoss adds each term of [ShiftLoss] to dst.
func AddShiftLoss(dst, variance, power, weight, shift []float32, scale, logs, squares float32) {
	for i := range dst {
		inverse := 1 / variance[i]
		ratio := max(shift[i]*scale*inverse+1, 1e-6)
		t := 1/ratio - 1
		dst[i] += power[i]*inverse*t + weight[i]*(logs*log(ratio)+squares*t*t)
	}
}

// Shift adds shift·scale to a variance, which rounding must not bring to zero.
func Shift(variance, shift []float32, scale float32) {
	for i := range variance {
		variance[i] = max(shift[i]*scale+variance[i], variance[i]*1e-6)
	}
}

// AddCompareSelect is one stage of Viterbi's search on a shift-register trellis.
// States 2i and 2i+1 of old lead to low[i] and high[i]. The straight branches cost
// c0, c1, c2 or c3 by 2·half + parity, which are 0 or 1, and the crossing ones that of
// the other parity. gap is what tells afterwards which branch won. It returns the
// least of old in each half.
func AddCompareSelect(low, high, gap, old, half, parity []float32, c0, c1, c2, c3 float32) (even, odd float32) {
	even = 1e30
	odd = 1e30
	for i := range low {
		x, y := old[2*i], old[2*i+1]
		zero, one := ifLess(half[i], 0.5, c0, c2), ifLess(half[i], 0.5, c1, c3)
		straight, crossing := ifLess(parity[i], 0.5, zero, one), ifLess(parity[i], 0.5, one, zero)
		low[i] = min(x+straight, y+crossing)
		high[i] = min(x+crossing, y+straight)
		gap[i] = x - y
		least := min(x, y)
		even = min(even, ifLess(half[i], 0.5, least, 1e30))
		odd = min(odd, ifLess(half[i], 0.5, 1e30, least))
	}
	return even, odd
}

// AddWienerSums adds one source's terms to the slope and the curvature of the Wiener
// filter's error, which is weighted by 1/(bits·variance + noise). The source enters the
// mixture times weight; cross is their product, and total the mixture's variance.
func AddWienerSums(missed, hessian, variance, noise, cross, mixture, total []float32, weight, bits float32) {
	for i := range missed {
		gain := weight * variance[i] / total[i]
		weighted := gain / (bits*variance[i] + noise[i])
		missed[i] += weighted * (gain*mixture[i] - cross[i])
		hessian[i] += weighted * gain * mixture[i]
	}
}

// WienerSlopes sets the gradient of that error in the log of one source's variance,
// as down − up, and its curvature, given the sums over all sources.
func WienerSlopes(up, down, curvature, variance, noise, cross, mixture, total, missed, hessian []float32, weight, bits float32) {
	for i := range up {
		gain := weight * variance[i] / total[i]
		weighted := gain / (bits*variance[i] + noise[i])
		share := gain * weight
		gradient := weighted*(gain*mixture[i]-cross[i]) - share*missed[i]
		own := weighted * gain * mixture[i]
		mine, others := own*(1-share), share*(hessian[i]-own)
		curvature[i] = max(2*(mine*(1-share)+share*others), 0)
		base := max(mine+others, 0)
		up[i] = 2 * (base - min(gradient, 0))
		down[i] = 2 * (base + max(gradient, 0))
	}
}

// AddSpreadSlopes adds, times scale, the slopes of the bits that a wrong posterior variance costs.
func AddSpreadSlopes(up, down, curvature, variance, noise, power, cross, mixture, total []float32, weight, scale float32) {
	for i := range up {
		gain := weight * variance[i] / total[i]
		precision := 1 / (variance[i] + noise[i])
		part, rest := scale*variance[i]*precision*precision, max(1-gain*weight, 0)
		up[i] += part * max(power[i]+gain*(gain*mixture[i]-2*cross[i]), 0)
		down[i] += part * variance[i] * rest
		curvature[i] += part * variance[i] * rest * rest
	}
}

// AddLikelihoodSlopes adds, times scale, the slopes of the Itakura-Saito divergence
// of variance + noise from power + noise.
func AddLikelihoodSlopes(up, down, curvature, variance, noise, power []float32, scale float32) {
	for i := range up {
		precision := 1 / (variance[i] + noise[i])
		part := variance[i] * precision
		up[i] += scale * part * (power[i] + noise[i]) * precision
		down[i] += scale * part
		curvature[i] += scale * part * part
	}
}

// SlopesToEvidence turns slopes in the log of pooled variances into evidence for
// the variances of bands that hold width·scale bins. weight comes in holding those.
func SlopesToEvidence(power, weight, up, down, pooled, width []float32, scale float32) {
	for i := range power {
		part := scale * width[i] * weight[i] / pooled[i]
		power[i] = up[i] * part * weight[i]
		weight[i] = down[i] * part
	}
}
