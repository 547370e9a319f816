package passes

// These passes are those of denoise.go for a source whose two axes are
// correlated. A symmetric matrix is three planes: aa, ab and bb. The cosine and
// sine turn the source's axes into the channels.

// ConditionPair sets aa, ab and bb to the covariance of a source with the variances
// a and b and a correlation, once each axis is seen through white noise of a
// precision. It adds that covariance, in channels, to the sums.
func ConditionPair(aa, ab, bb, sumAA, sumAB, sumBB, a, b, correlation []float32, precisionA, precisionB, cos, sin float32) {
	for i := range aa {
		free := 1 - correlation[i]*correlation[i]
		snrA, snrB := a[i]*precisionA, b[i]*precisionB
		shrink := 1 / (1 + snrA + snrB + free*snrA*snrB)
		x, z := a[i]*((1+free*snrB)*shrink), b[i]*((1+free*snrA)*shrink)
		y := correlation[i] * sqrt(a[i]*b[i]) * shrink
		aa[i] = x
		ab[i] = y
		bb[i] = z
		p, q := cos*x-sin*y, cos*y-sin*z
		sumAA[i] += p*cos - q*sin
		sumAB[i] += p*sin + q*cos
		sumBB[i] += (sin*x+cos*y)*sin + (sin*y+cos*z)*cos
	}
}

// InvertPair inverts a covariance in place, as SolveTwo does.
func InvertPair(aa, ab, bb []float32) {
	for i := range aa {
		overA, overB := 1/aa[i], 1/bb[i]
		slope := ab[i] * overA
		gain := 1 / (1.0001 - slope*(ab[i]*overB))
		aa[i] = gain * overA
		ab[i] = -(gain * slope * overB)
		bb[i] = gain * overB
	}
}

// SubtractPair takes a covariance times (a, b), turned into channels, off what is left of the mixture.
func SubtractPair(leftA, leftB, aa, ab, bb, a, b []float32, cos, sin float32) {
	for i := range leftA {
		x, y := aa[i]*a[i]+ab[i]*b[i], ab[i]*a[i]+bb[i]*b[i]
		leftA[i] -= cos*x - sin*y
		leftB[i] -= sin*x + cos*y
	}
}

// MulPair multiplies (a, b) by a symmetric matrix.
func MulPair(a, b, aa, ab, bb []float32) {
	for i := range a {
		x, y := a[i], b[i]
		a[i] = aa[i]*x + ab[i]*y
		b[i] = ab[i]*x + bb[i]*y
	}
}

// PairMean sets the real or imaginary part of a source's posterior mean, times
// scale and a weight: its covariance times the sum of (a, b) and of z turned into its axes.
func PairMean(meanA, meanB, aa, ab, bb, a, b, zA, zB, weight []float32, cos, sin, scale float32) {
	for i := range meanA {
		gain := scale * weight[i]
		x, y := gain*(a[i]+cos*zA[i]+sin*zB[i]), gain*(b[i]+cos*zB[i]-sin*zA[i])
		meanA[i] = aa[i]*x + ab[i]*y
		meanB[i] = ab[i]*x + bb[i]*y
	}
}

// PairCovariance conditions a source's covariance on the mixture, given the inverse of the mixture's.
func PairCovariance(aa, ab, bb, inverseAA, inverseAB, inverseBB []float32, cos, sin float32) {
	for i := range aa {
		a0, a1 := cos*aa[i]-sin*ab[i], sin*aa[i]+cos*ab[i]
		b0, b1 := cos*ab[i]-sin*bb[i], sin*ab[i]+cos*bb[i]
		x, y := inverseAA[i]*a0+inverseAB[i]*a1, inverseAB[i]*a0+inverseBB[i]*a1
		a := max(aa[i]-(x*a0+y*a1), 0)
		b := max(bb[i]-(b0*(inverseAA[i]*b0+inverseAB[i]*b1)+b1*(inverseAB[i]*b0+inverseBB[i]*b1)), 0)
		most := sqrt(a * b)
		ab[i] = min(max(ab[i]-(x*b0+y*b1), -most), most)
		aa[i] = a
		bb[i] = b
	}
}

// PairPowers sets the powers of two spectra, and the real part of their cross-spectrum.
func PairPowers(aa, ab, bb, aRe, aIm, bRe, bIm []float32) {
	for i := range aa {
		aa[i] = aRe[i]*aRe[i] + aIm[i]*aIm[i]
		ab[i] = aRe[i]*bRe[i] + aIm[i]*bIm[i]
		bb[i] = bRe[i]*bRe[i] + bIm[i]*bIm[i]
	}
}

// Triangle sets dst to the mean of nine rows, with the weights 1 2 3 4 5 4 3 2 1.
func Triangle(dst, a, b, c, d, e, f, g, h, j []float32) {
	for i := range dst {
		dst[i] = 0.04*(a[i]+j[i]) + 0.08*(b[i]+h[i]) + 0.12*(c[i]+g[i]) + 0.16*(d[i]+f[i]) + 0.2*e[i]
	}
}

// OffsetLogRatio sets dst to scale·ln((a + offset)/(b + offset)), with the ratio held within 1e±6.
func OffsetLogRatio(dst, a, b []float32, offset, scale float32) {
	for i := range dst {
		dst[i] = scale * log(min(max((a[i]+offset)/(b[i]+offset), 1e-6), 1e6))
	}
}

// FisherZ sets dst to the inverse hyperbolic tangent of the correlation ab/√(aa·bb), held just under 1.
func FisherZ(dst, aa, ab, bb []float32) {
	for i := range dst {
		r := min(max(ab[i]/(sqrt(aa[i]*bb[i])+1e-12), -0.999), 0.999)
		dst[i] = 0.5 * log((1+r)/(1-r))
	}
}

// Signs replaces each number with 1, or with −1 if it is negative.
func Signs(x []float32) {
	for i := range x {
		x[i] = ifLess(x[i], 0, -1, 1)
	}
}

// MulExp sets dst to x·exp(y), with y held within ±most.
func MulExp(dst, x, y []float32, most float32) {
	for i := range dst {
		dst[i] = x[i] * exp(min(max(y[i], -most), most))
	}
}

// MulTanh sets dst to x·tanh(y), with y held within ±most.
func MulTanh(dst, x, y []float32, most float32) {
	for i := range dst {
		dst[i] = x[i] * (1 - 2/(exp(2*min(max(y[i], -most), most))+1))
	}
}

// OverRoot sets dst to x/√(a·b), or to zero where that product is.
func OverRoot(dst, x, a, b []float32) {
	for i := range dst {
		root := sqrt(a[i] * b[i])
		dst[i] = ifLess(0, root, x[i]/max(root, 1e-30), 0)
	}
}

// WeighCorrelation sets the terms of a pooled correlation: cross to ab, and size to
// √(aa·bb). Both are weighted by what is known of either axis, and bounded against outliers.
func WeighCorrelation(cross, size, aa, ab, bb, knownA, knownB []float32) {
	for i := range cross {
		root := sqrt(aa[i] * bb[i])
		weight := knownA[i] * knownB[i] / (1 + root)
		cross[i] = weight * ab[i]
		size[i] = weight * root
	}
}

// WherePositive sets x to zero wherever gate is not above zero.
func WherePositive(x, gate []float32) {
	for i := range x {
		x[i] = ifLess(0, gate[i], x[i], 0)
	}
}

// AxisStatistics sets up and down to the two parts of the likelihood's gradient,
// adds a share of the posterior variance to power, and sets moment to power/v.
func AxisStatistics(up, down, moment, power, evidence, weight, v, overWidth []float32, share float32) {
	for i := range up {
		inverse := 1 / v[i]
		sum := power[i] + share*v[i]*max(1-weight[i]*overWidth[i], 0)
		up[i] = evidence[i] * inverse
		down[i] = weight[i]
		moment[i] = sum * inverse
		power[i] = sum
	}
}
