package passes

// These passes are the steps of PEAQ (ITU-R BS.1387) that take a power, an
// exponential or a logarithm in every band. Package peaq has the rest.

// Pow sets dst to x^exponent, for x above zero.
func Pow(dst, x []float32, exponent float32) {
	for i := range dst {
		dst[i] = exp(exponent * log(x[i]))
	}
}

// LogRatio sets dst to ln((a + floor)/(b + floor)).
func LogRatio(dst, a, b []float32, floor float32) {
	for i := range dst {
		dst[i] = log((a[i] + floor) / (b[i] + floor))
	}
}

// MagnitudeError sets dst to (√a − √b)².
func MagnitudeError(dst, a, b []float32) {
	for i := range dst {
		difference := sqrt(a[i]) - sqrt(b[i])
		dst[i] = difference * difference
	}
}

// Decay multiplies x by rate, and returns the sum of the result.
func Decay(x, rate []float32) (sum float32) {
	for i := range x {
		next := x[i] * rate[i]
		x[i] = next
		sum += next
	}
	return sum
}

// SpreadingPeaks gives each band's spreading function unit area. The function
// falls upwards by the ratio exp(logSlope)·energy^growth in each of count bands,
// and has the area below under them. peak and slope come out raised to exponent.
func SpreadingPeaks(peak, slope, energy, logSlope, count, below []float32, growth, exponent float32) {
	for i := range peak {
		level := log(energy[i])
		fall := logSlope[i] + growth*level
		above := (1 - exp(fall*count[i])) / (1 - exp(fall))
		peak[i] = exp(exponent * (level - log(below[i]+above)))
		slope[i] = exp(exponent * fall)
	}
}

// NoiseLoudness returns the partial loudness of what the excitation test has
// beyond reference, summed over bands, given each one's modulation and the ear's own noise.
func NoiseLoudness(reference, test, referenceModulation, testModulation, noise []float32) (sum float32) {
	for i := range reference {
		masker := (0.15*referenceModulation[i] + 0.5) * reference[i]
		index := 0.15*testModulation[i] + 0.5
		masking := exp(1.5 - 1.5*test[i]/reference[i])
		excess := max(index*test[i]-masker, 0) / (noise[i] + masker*masking)
		sum += exp(0.23*log(noise[i]/index)) * (exp(0.23*log(1+excess)) - 1)
	}
	return sum
}

// Detect compares two excitations in dB. It raises steps to their difference in
// just noticeable steps, and halvings to −log₂ of the chance that it goes unheard.
func Detect(halvings, steps, reference, test []float32) {
	for i := range halvings {
		level := max(0.3*max(reference[i], test[i])+0.7*test[i], 1e-6)
		step := 5.95072*exp(1.71332*log(6.39468/level)) - 0.198719 + level*(0.0550197+level*(level*(5.05622e-6+level*9.01033e-11)-0.00102438))
		difference := abs(reference[i] - test[i])
		steps[i] = max(steps[i], round(difference-0.5)/step)
		square := difference * difference / (step * step)
		halvings[i] = max(halvings[i], square*square*ifLess(test[i], reference[i], 1, square))
	}
}
