package passes

// ShrinkStep is one step of accelerated iterative shrinkage under a Gaussian
// prior. From the point ahead it goes size times down, shrinks the result into
// re and im, and looks ahead again by momentum times their change.
func ShrinkStep(re, im, aheadRe, aheadIm, downRe, downIm, variance []float32, size, strength, momentum float32) {
	for i := range re {
		gain := variance[i] / (variance[i] + strength)
		newRe := gain * (aheadRe[i] + size*downRe[i])
		newIm := gain * (aheadIm[i] + size*downIm[i])
		aheadRe[i] = newRe + momentum*(newRe-re[i])
		aheadIm[i] = newIm + momentum*(newIm-im[i])
		re[i], im[i] = newRe, newIm
	}
}

// ThresholdStep is ShrinkStep for the ℓ1 penalty: it takes threshold, which is
// above zero, off each modulus.
func ThresholdStep(re, im, aheadRe, aheadIm, downRe, downIm []float32, size, threshold, momentum float32) {
	for i := range re {
		a := aheadRe[i] + size*downRe[i]
		b := aheadIm[i] + size*downIm[i]
		gain := 1 - threshold/max(sqrt(a*a+b*b), threshold)
		newRe, newIm := gain*a, gain*b
		aheadRe[i] = newRe + momentum*(newRe-re[i])
		aheadIm[i] = newIm + momentum*(newIm-im[i])
		re[i], im[i] = newRe, newIm
	}
}
