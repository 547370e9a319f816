package passes

func interleave[T Float](dst, even, odd []T) {
	for i := range even {
		dst[2*i], dst[2*i+1] = even[i], odd[i]
	}
}

func deinterleave[T Float](even, odd, x []T) {
	for i := range even {
		even[i], odd[i] = x[2*i], x[2*i+1]
	}
}

// tangle turns the spectrum of a real signal read as complex pairs into that of
// the signal, or back. Bin i of low and its mirror image in high make each other:
// with a = low and b = high conjugated, they become (a+b) ± twiddle·(a−b), scaled.
// imScale is the scale, negated to conjugate the twiddles for the way back.
func tangle[T Float](twiddleRe, twiddleIm, lowRe, lowIm, highRe, highIm, fromLowRe, fromLowIm, fromHighRe, fromHighIm []T, scale, imScale T) {
	for i := range twiddleRe {
		aRe, aIm := fromLowRe[i], fromLowIm[i]
		bRe, bIm := fromHighRe[len(fromHighRe)-1-i], fromHighIm[len(fromHighIm)-1-i]
		wRe, wIm := twiddleRe[i]*scale, twiddleIm[i]*imScale
		sumRe, sumIm, gapRe, gapIm := aRe+bRe, aIm-bIm, aRe-bRe, aIm+bIm
		re, im := wRe*gapRe-wIm*gapIm, wRe*gapIm+wIm*gapRe
		lowRe[i], lowIm[i] = re+scale*sumRe, im+scale*sumIm
		highRe[len(highRe)-1-i], highIm[len(highIm)-1-i] = scale*sumRe-re, im-scale*sumIm
	}
}

// turnIn multiplies a complex signal, whose imaginary part runs backwards, by twiddles.
func turnIn(twiddleRe, twiddleIm, re, im, fromRe, fromIm []float32) {
	for i := range twiddleRe {
		a, b, c, s := fromRe[i], fromIm[len(fromIm)-1-i], twiddleRe[i], twiddleIm[i]
		re[i], im[i] = a*c-b*s, a*s+b*c
	}
}

// turnOut multiplies a complex signal by twiddles, and writes its imaginary part negated and backwards.
func turnOut(twiddleRe, twiddleIm, re, im, fromRe, fromIm []float32) {
	for i := range twiddleRe {
		a, b, c, s := fromRe[i], fromIm[i], twiddleRe[i], twiddleIm[i]
		re[i], im[len(im)-1-i] = a*c-b*s, -(a*s + b*c)
	}
}

// Fold turns each pair of samples that mirror each other about the edge between before and after,
// by the angle whose cosine is near and whose sine is far·direction.
func Fold(after, before, near, far []float32, direction float32) {
	for i := range after {
		a, b, turn := after[i], before[len(before)-1-i], direction*far[i]
		after[i], before[len(before)-1-i] = near[i]*a+turn*b, near[i]*b-turn*a
	}
}
