package kernel

// Spectrum is the Fourier transform of a real signal, in the split planes that [FFT] works on.
type Spectrum[T Float] struct{ Re, Im []T }

// NewSpectrum returns one of zeros.
func NewSpectrum[T Float](bins int) Spectrum[T] { return Spectrum[T]{Make[T](bins), Make[T](bins)} }

// NewSpectra returns several.
func NewSpectra[T Float](count, bins int) []Spectrum[T] {
	spectra := make([]Spectrum[T], count)
	for i := range spectra {
		spectra[i] = NewSpectrum[T](bins)
	}
	return spectra
}

// Clear sets every bin to zero.
func (s Spectrum[T]) Clear() {
	clear(s.Re)
	clear(s.Im)
}

// Slice returns some of the bins, without copying them.
func (s Spectrum[T]) Slice(from, to int) Spectrum[T] {
	return Spectrum[T]{s.Re[from:to], s.Im[from:to]}
}

// Energy returns the sum of the bins' squared magnitudes.
func (s Spectrum[T]) Energy() float64 { return float64(Dot(s.Re, s.Re)) + float64(Dot(s.Im, s.Im)) }

// Add adds x.
func (s Spectrum[T]) Add(x Spectrum[T]) {
	Add(s.Re, s.Re, x.Re)
	Add(s.Im, s.Im, x.Im)
}

// SetWeighted sets s to x times a real weight for each bin.
func (s Spectrum[T]) SetWeighted(x Spectrum[T], weights []T) {
	Mul(s.Re, x.Re, weights)
	Mul(s.Im, x.Im, weights)
}

// AddWeighted adds x times a real weight for each bin.
func (s Spectrum[T]) AddWeighted(x Spectrum[T], weights []T) {
	MulAdd(s.Re, x.Re, weights)
	MulAdd(s.Im, x.Im, weights)
}

// AddProduct adds a·b, whose signal is their convolution.
func (s Spectrum[T]) AddProduct(a, b Spectrum[T]) { Convolve(s.Re, s.Im, a.Re, a.Im, b.Re, b.Im) }

// AddCorrelation adds conj(a)·b, whose signal peaks at the lag by which b is later than a.
func (s Spectrum[T]) AddCorrelation(a, b Spectrum[T]) { Correlate(s.Re, s.Im, a.Re, a.Im, b.Re, b.Im) }
