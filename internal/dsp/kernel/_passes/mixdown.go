package passes

// AddWeightedProducts adds the real part of conj(a)·b to two sums, each under weights of its own.
func AddWeightedProducts(one, other, oneWeights, otherWeights, aRe, aIm, bRe, bIm []float32) {
	for i := range one {
		product := aRe[i]*bRe[i] + aIm[i]*bIm[i]
		one[i] += oneWeights[i] * product
		other[i] += otherWeights[i] * product
	}
}

// Bend sets x to x/√(1 + strength·x²), which saturates softly.
func Bend(x []float32, strength float32) {
	for i := range x {
		x[i] = x[i] / sqrt(1+abs(strength)*x[i]*x[i])
	}
}
