package passes

// Convolve adds the product of the spectra a and b to the spectrum re, im.
func Convolve[T Float](re, im, aRe, aIm, bRe, bIm []T) {
	for i := range re {
		re[i] += aRe[i]*bRe[i] - aIm[i]*bIm[i]
		im[i] += aRe[i]*bIm[i] + aIm[i]*bRe[i]
	}
}

// Correlate adds the conjugate of the spectrum a, times b, to the spectrum re, im.
func Correlate[T Float](re, im, aRe, aIm, bRe, bIm []T) {
	for i := range re {
		re[i] += aRe[i]*bRe[i] + aIm[i]*bIm[i]
		im[i] += aRe[i]*bIm[i] - aIm[i]*bRe[i]
	}
}

// SquaredDistance returns the sum of (x − y)².
func SquaredDistance[T Float](x, y []T) (sum T) {
	for i := range x {
		d := x[i] - y[i]
		sum += d * d
	}
	return sum
}
