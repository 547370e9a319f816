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

// Towards moves running means a part of the way to x, and makes those under least zero. If part
// is a power of two its products are exact, so that the result is the same on every path.
func Towards(mean, x []float32, part, least float32) {
	for i := range mean {
		moved := mean[i] - mean[i]*part + x[i]*part
		mean[i] = ifLess(moved, least, 0, moved)
	}
}

// SetSurrogate writes the variances, powers and weights of a [ShiftLoss] that has a goal's slope, down − up, and
// curvature in the logs of pooled variances. weight comes in holding the variances of bands of width·scale bins.
// toOwn brings total to the source's units. bits is 1 if the goal is in bits, and 0 if it is squared error.
func SetSurrogate(variance, power, weight, pooled, total, up, down, curvature, noise, audible, width []float32, toOwn, floor, scale, bits float32) {
	for i := range variance {
		// Under the regulariser, this variance hardly matters.
		others := max(total[i]*toOwn-pooled[i], 0) + 1e-6*pooled[i]
		regulariser := floor + min(ifLess(bits, 0.5, others, min(others+pooled[i], audible[i])), 1e12*pooled[i])
		stretch := (pooled[i] - floor + regulariser) / pooled[i]
		gradient, bend := (down[i]-up[i])*stretch, curvature[i]*stretch*stretch*0.5
		// Far from here the slope of the bits misleads: the loudest source seems free to vanish.
		bend = ifLess(bits, 0.5, bend, 2*bend+abs(gradient)+0.05*pooled[i]/(pooled[i]+noise[i]))
		// A band's slope is its part in the cell's variance.
		offset := weight[i] + regulariser
		part := scale * width[i] * offset / (stretch * pooled[i])
		variance[i], weight[i], power[i] = offset, part*bend, part*(bits*bend-gradient)*offset
	}
}

// MissLoss sets the slope and the weight of the loss importance·√(knee² + miss²), for levels that miss the true ones.
// A parabola of that weight touches the loss there, and lies above it elsewhere. The importance grows with
// the louder level, and is a half at halfWeight. It returns the sum of the losses, less that of no miss.
func MissLoss(slope, weight, levels, truth []float32, knee, halfWeight float32) (sum float32) {
	for i := range slope {
		miss := levels[i] - truth[i]
		louder, size := max(max(levels[i], truth[i]), 0), sqrt(knee*knee+miss*miss)
		importance := louder / (louder + halfWeight)
		weight[i], slope[i] = importance/size, importance/size*miss
		sum += importance * (size - knee)
	}
	return sum
}

// RoughLog sets dst to log2 of x + offset at the powers of two, and straight between
// them, rounded down to 64ths. The result is the same on every path.
func RoughLog(dst, x []float32, offset float32) {
	for i := range dst {
		dst[i] = roughLog(x[i] + offset)
	}
}

// AddRounded is [AddScaled] with each product rounded, so that the result is the same on every path.
func AddRounded(dst, x []float32, scale float32) {
	for i := range dst {
		dst[i] += float32(x[i] * scale)
	}
}

// Unsent turns variances into what a Wiener filter of the given gains leaves of them, where coding does not
// cover that: it fades as a variance passes knee times the square of its mask.
func Unsent(variance, mask, gain []float32, weight, knee float32) {
	for i := range variance {
		excess := variance[i] / (knee * mask[i] * mask[i])
		variance[i] = (1 - float32(weight*gain[i])) * variance[i] / (1 + float32(excess*excess))
	}
}
