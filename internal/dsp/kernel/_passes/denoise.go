package passes

// These passes condition tracks on noisy views of themselves and on their
// mixture, one frame at a time. A track with variance v, seen through white
// noise of a precision as (re, im)/precision, has by itself the variance
// c = v/(1 + v·precision) and the mean c·(re, im). The Gather passes take those
// means off the mixture and sum those variances; the others hand what is left,
// z = left/sum, back to each track in proportion to c.

// GatherOne adds a track to one channel.
func GatherOne(sum, leftRe, leftIm, v, re, im []float32, precision float32) {
	for i := range sum {
		c := v[i] / (1 + v[i]*precision)
		sum[i] += c
		leftRe[i] -= c * re[i]
		leftIm[i] -= c * im[i]
	}
}

// SolveOne replaces sum with its inverse, and what is left with z.
func SolveOne(sum, leftRe, leftIm []float32) {
	for i := range sum {
		inverse := 1 / sum[i]
		sum[i] = inverse
		leftRe[i] *= inverse
		leftIm[i] *= inverse
	}
}

// GatherTwo adds a track to two channels, with the gains a and b.
func GatherTwo(sumAA, sumAB, sumBB, aRe, aIm, bRe, bIm, v, re, im []float32, precision, a, b float32) {
	for i := range sumAA {
		c := v[i] / (1 + v[i]*precision)
		ca, cb := c*a, c*b
		sumAA[i] += ca * a
		sumAB[i] += ca * b
		sumBB[i] += cb * b
		aRe[i] -= ca * re[i]
		aIm[i] -= ca * im[i]
		bRe[i] -= cb * re[i]
		bIm[i] -= cb * im[i]
	}
}

// SolveTwo is SolveOne for two channels. It inverts by way of their correlation,
// held just under 1, which neither overflows nor cancels to nothing.
func SolveTwo(sumAA, sumAB, sumBB, aRe, aIm, bRe, bIm []float32) {
	for i := range sumAA {
		overA, overB := 1/sumAA[i], 1/sumBB[i]
		slope := sumAB[i] * overA
		gain := 1 / (1.0001 - slope*(sumAB[i]*overB))
		aa, ab, bb := gain*overA, -(gain * slope * overB), gain*overB
		sumAA[i] = aa
		sumAB[i] = ab
		sumBB[i] = bb
		xRe, xIm, yRe, yIm := aRe[i], aIm[i], bRe[i], bIm[i]
		aRe[i] = aa*xRe + ab*yRe
		aIm[i] = aa*xIm + ab*yIm
		bRe[i] = ab*xRe + bb*yRe
		bIm[i] = ab*xIm + bb*yIm
	}
}

// ProjectTwo gives what SolveTwo found as one track, with the gains a and b, sees it.
func ProjectTwo(inverse, zRe, zIm, aa, ab, bb, aRe, aIm, bRe, bIm []float32, a, b float32) {
	for i := range inverse {
		inverse[i] = max(a*(a*aa[i]+2*b*ab[i])+b*b*bb[i], 0)
		zRe[i] = a*aRe[i] + b*bRe[i]
		zIm[i] = a*aIm[i] + b*bIm[i]
	}
}

// TrackEvidence sets power to the squared size of a track's posterior mean,
// and weight to 1 − posterior variance / v.
func TrackEvidence(power, weight, v, re, im, inverse, zRe, zIm []float32, precision float32) {
	for i := range power {
		shrink := 1 / (1 + v[i]*precision)
		c := v[i] * shrink
		meanRe, meanIm := c*(re[i]+zRe[i]), c*(im[i]+zIm[i])
		power[i] = meanRe*meanRe + meanIm*meanIm
		weight[i] = (v[i]*precision + c*inverse[i]) * shrink
	}
}

// TrackMean sets a track's posterior mean, times scale and each bin's weight, and
// returns the weighted sum of its posterior variances.
func TrackMean(meanRe, meanIm, v, re, im, inverse, zRe, zIm, weight []float32, precision, scale float32) (variance float32) {
	for i := range meanRe {
		c := v[i] / (1 + v[i]*precision)
		weighted := c * weight[i]
		meanRe[i] = scale * weighted * (re[i] + zRe[i])
		meanIm[i] = scale * weighted * (im[i] + zIm[i])
		variance += weighted * max(1-c*inverse[i], 0)
	}
	return variance
}

// Combine sets dst to a·x + b·y.
func Combine[T Float](dst, x, y []T, a, b T) {
	for i := range dst {
		dst[i] = a*x[i] + b*y[i]
	}
}

// Rotate turns each pair (x, y) by the angle with that cosine and sine.
func Rotate(x, y []float32, cos, sin float32) {
	for i := range x {
		a, b := x[i], y[i]
		x[i] = cos*a - sin*b
		y[i] = sin*a + cos*b
	}
}

// SumPairs sets dst to the sums of neighbouring pairs of x.
func SumPairs(dst, x []float32) {
	for i := range dst {
		dst[i] = x[2*i] + x[2*i+1]
	}
}

// Twice sets dst to x with each value repeated.
func Twice(dst, x []float32) {
	for i := range x {
		dst[2*i], dst[2*i+1] = x[i], x[i]
	}
}

// PosteriorVariance returns the sum of the posterior variances, from TrackEvidence's weights.
func PosteriorVariance(v, weight []float32) (sum float32) {
	for i := range v {
		sum += v[i] * max(1-weight[i], 0)
	}
	return sum
}
