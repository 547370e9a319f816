package passes

// Add3 sets dst to a + b + c.
func Add3(dst, a, b, c []float32) {
	for i := range dst {
		dst[i] = a[i] + b[i] + c[i]
	}
}

// Denoise multiplies a spectrum by the Wiener gain variance/(variance + noise).
func Denoise(re, im, variance []float32, noise float32) {
	for i := range re {
		gain := variance[i] / (variance[i] + noise)
		re[i] *= gain
		im[i] *= gain
	}
}

// Confine limits x to lie between low and high.
func Confine(x, low, high []float32) {
	for i := range x {
		x[i] = min(max(x[i], low[i]), high[i])
	}
}

// Overshoot sets ahead to x + momentum·(x − last), and then last to x.
func Overshoot(ahead, last, x []float32, momentum float32) {
	for i := range ahead {
		now := x[i]
		ahead[i] = now + momentum*(now-last[i])
		last[i] = now
	}
}

// Reflect is the second half of a Douglas-Rachford step. It sets x to the
// mirror image of z in filtered, held between low and high by a logarithmic
// barrier of weight push, and moves z by relax times x − filtered. What z then
// has beyond x is scaled by keep. push must be above zero, and the bounds within
// ±1e15.
func Reflect(x, z, filtered, low, high []float32, push, relax, keep float32) {
	for i := range x {
		y, before := filtered[i], z[i]
		mirrored := 2*y - before
		fromLow, fromHigh := abs(mirrored-low[i]), abs(high[i]-mirrored)
		up, down := fromLow+sqrt(fromLow*fromLow+4*push), fromHigh+sqrt(fromHigh*fromHigh+4*push)
		bounded := min(max(mirrored, low[i]), high[i]) + 2*push*(down-up)/(up*down)
		x[i] = bounded
		z[i] = bounded + keep*(before+relax*(bounded-y)-bounded)
	}
}

// Pin sets x to x·free + pinned, and takes that from left.
func Pin(left, x, free, pinned []float32) {
	for i := range left {
		value := x[i]*free[i] + pinned[i]
		x[i] = value
		left[i] -= value
	}
}
