package passes

// AddLogPower takes power = 1 + x², adds power·weight to mixed, and
// returns the sum of the powers' logarithms.
func AddLogPower[T Float](mixed, x []T, weight T) (sum T) {
	for i := range mixed {
		power := x[i]*x[i] + 1
		mixed[i] += power * weight
		sum += log(power)
	}
	return sum
}

// AddEight adds eight scaled slices to dst, in order. If every product is exact,
// the result is the same on every path.
func AddEight[T Float](dst, x0, x1, x2, x3, x4, x5, x6, x7 []T, s0, s1, s2, s3, s4, s5, s6, s7 T) {
	for i := range dst {
		dst[i] = dst[i] + x0[i]*s0 + x1[i]*s1 + x2[i]*s2 + x3[i]*s3 + x4[i]*s4 + x5[i]*s5 + x6[i]*s6 + x7[i]*s7
	}
}

// SumLog returns the sum of the logarithms.
func SumLog[T Float](x []T) (sum T) {
	for i := range x {
		sum += log(x[i])
	}
	return sum
}

// ShiftLoss returns what is lost when shift·scale is added to the variances.
// If one grows by a ratio r, and t = 1/r − 1, its term is
// t·power/variance + weight·(logs·log r + squares·t²).
func ShiftLoss[T Float](variance, power, weight, shift []T, scale, logs, squares T) (sum T) {
	for i := range variance {
		inverse := 1 / variance[i]
		ratio := max(shift[i]*scale*inverse+1, 1e-6)
		t := 1/ratio - 1
		sum += power[i]*inverse*t + weight[i]*(logs*log(ratio)+squares*t*t)
	}
	return sum
}

// AddShiftLoss adds each term of [ShiftLoss] to dst.
func AddShiftLoss[T Float](dst, variance, power, weight, shift []T, scale, logs, squares T) {
	for i := range dst {
		inverse := 1 / variance[i]
		ratio := max(shift[i]*scale*inverse+1, 1e-6)
		t := 1/ratio - 1
		dst[i] += power[i]*inverse*t + weight[i]*(logs*log(ratio)+squares*t*t)
	}
}

// Shift adds shift·scale to a variance, which rounding must not bring to zero.
func Shift[T Float](variance, shift []T, scale T) {
	for i := range variance {
		variance[i] = max(shift[i]*scale+variance[i], variance[i]*1e-6)
	}
}
