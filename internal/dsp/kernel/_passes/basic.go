// Package passes declares the elementwise passes. It is read by the generator,
// not compiled; docs/kernels.md says what a declaration may hold.
package passes

// Add sets dst to a + b.
func Add[T Float](dst, a, b []T) {
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

// Sub sets dst to a − b.
func Sub[T Float](dst, a, b []T) {
	for i := range dst {
		dst[i] = a[i] - b[i]
	}
}

// Mul sets dst to a·b.
func Mul[T Float](dst, a, b []T) {
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Div sets dst to a/b.
func Div[T Float](dst, a, b []T) {
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

// MulAdd adds a·b to dst.
func MulAdd[T Float](dst, a, b []T) {
	for i := range dst {
		dst[i] += a[i] * b[i]
	}
}

// AddScaled adds x·scale to dst.
func AddScaled[T Float](dst, x []T, scale T) {
	for i := range dst {
		dst[i] += x[i] * scale
	}
}

// Scale sets dst to x·scale.
func Scale[T Float](dst, x []T, scale T) {
	for i := range dst {
		dst[i] = x[i] * scale
	}
}

// Power sets dst to re² + im².
func Power[T Float](dst, re, im []T) {
	for i := range dst {
		dst[i] = re[i]*re[i] + im[i]*im[i]
	}
}

// Fill sets all of dst to a value.
func Fill[T Float](dst []T, value T) {
	for i := range dst {
		dst[i] = value
	}
}

// AddConst sets dst to x + value.
func AddConst[T Float](dst, x []T, value T) {
	for i := range dst {
		dst[i] = x[i] + value
	}
}

// Clamp sets dst to x, kept between low and high.
func Clamp[T Float](dst, x []T, low, high T) {
	for i := range dst {
		dst[i] = min(max(x[i], low), high)
	}
}

// Sqrt sets dst to √x.
func Sqrt(dst, x []float32) {
	for i := range dst {
		dst[i] = sqrt(x[i])
	}
}

// Exp sets dst to exp(x). It saturates short of overflow and of denormal numbers.
func Exp(dst, x []float32) {
	for i := range dst {
		dst[i] = exp(x[i])
	}
}

// Log sets dst to ln(x). What lies below the least normal number counts as that number.
func Log(dst, x []float32) {
	for i := range dst {
		dst[i] = log(x[i])
	}
}

// Reverse sets dst to x backwards. They must not overlap.
func Reverse[T Float](dst, x []T) {
	for i := range dst {
		dst[i] = x[len(x)-1-i]
	}
}

// Dot returns the sum of x·y.
func Dot[T Float](x, y []T) (sum T) {
	for i := range x {
		sum += x[i] * y[i]
	}
	return sum
}

// Sum returns the sum of x.
func Sum[T Float](x []T) (sum T) {
	for i := range x {
		sum += x[i]
	}
	return sum
}

// MaxAbs returns the greatest magnitude in x, or zero.
func MaxAbs[T Float](x []T) (peak T) {
	for i := range x {
		peak = max(peak, abs(x[i]))
	}
	return peak
}

func greatest(x []float32, floor float32) (top float32) {
	top = floor
	for i := range x {
		top = max(top, x[i])
	}
	return top
}

// Butterfly replaces a and b with their sum and their difference, times scale.
func Butterfly(a, b []float32, scale float32) {
	for i := range a {
		a[i], b[i] = (a[i]+b[i])*scale, (a[i]-b[i])*scale
	}
}
