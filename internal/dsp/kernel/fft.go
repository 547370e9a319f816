package kernel

import "math"

// FFT is the unitary Fourier transform of real signals of one size. One value
// serves one goroutine; all of a size share their tables.
type FFT[T Float] struct {
	half     complexFFT[T] // of the samples taken as pairs
	twiddles planes[T]
	scale    T // 1/√size
}

// NewFFT returns the transform of a size that is a power of two, at least 2.
func NewFFT[T Float](size int) *FFT[T] {
	checkSize(size)
	twiddles := share[T]("tangle", size, func(size int) planes[T] {
		return phasors[T](size/4, 0.25, 1/float64(size), 1)
	})
	return &FFT[T]{newComplexFFT[T](size / 2), twiddles, T(1 / math.Sqrt(float64(size)))}
}

func checkSize(size int) {
	if size < 2 || size&(size-1) != 0 {
		panic("kernel: a transform's size must be a power of two, at least 2")
	}
}

// phasors returns n points of a circle, clockwise from a start, both in turns.
func phasors[T Float](n int, start, step, radius float64) planes[T] {
	p := planes[T](Make[T](2 * n))
	for k := range n {
		p.re()[k], p.im()[k] = phasor[T](start+step*float64(k), radius)
	}
	return p
}

// Size returns the number of samples.
func (f *FFT[T]) Size() int { return 2 * f.half.size }

// Bins returns the number of bins, Size/2+1.
func (f *FFT[T]) Bins() int { return f.half.size + 1 }

func (f *FFT[T]) check(x, re, im []T) {
	if len(x) < f.Size() || len(re) < f.Bins() || len(im) < f.Bins() {
		panic("kernel: a slice given to the FFT is too short")
	}
}

// Forward sets the first Bins values of re and im to the spectrum of the first Size of x.
func (f *FFT[T]) Forward(re, im, x []T) {
	f.check(x, re, im)
	f.half.transform(nil, x)
	n, zRe, zIm := f.half.size, f.half.data.re(), f.half.data.im()
	f.tangle(re, im, zRe, zIm, f.scale/2, f.scale/2)
	re[0], im[0], re[n], im[n] = f.scale*(zRe[0]+zIm[0]), 0, f.scale*(zRe[0]-zIm[0]), 0
}

// Inverse sets x to the signal whose spectrum is re and im, which it leaves
// unchanged. It ignores the imaginary parts of the first and last bin.
func (f *FFT[T]) Inverse(x, re, im []T) {
	f.check(x, re, im)
	// Swapping the parts before and after a forward transform inverts it.
	n, zRe, zIm := f.half.size, f.half.data.im(), f.half.data.re()
	f.tangle(zRe, zIm, re, im, f.scale, -f.scale)
	zRe[0], zIm[0] = f.scale*(re[0]+re[n]), f.scale*(re[0]-re[n])
	f.half.transform(x, nil)
}

// tangle sets all but the first and last bin, which are left to the caller.
func (f *FFT[T]) tangle(re, im, fromRe, fromIm []T, scale, imScale T) {
	n := f.half.size
	tangle(f.twiddles.re(), f.twiddles.im(), re, im, re[:n+1], im[:n+1], fromRe, fromIm, fromRe[:n+1], fromIm[:n+1], scale, imScale)
	if n > 1 {
		re[n/2], im[n/2] = 2*scale*fromRe[n/2], -2*scale*fromIm[n/2]
	}
}

// DCT4 is the orthonormal type-IV cosine transform of one size, which is its
// own inverse. One value serves one goroutine.
type DCT4 struct {
	half     complexFFT[float32]
	twiddles planes[float32]
}

// NewDCT4 returns the transform of a size that is a power of two, at least 2.
func NewDCT4(size int) *DCT4 {
	checkSize(size)
	twiddles := share[float32]("cosine", size, func(size int) planes[float32] {
		// They are applied twice, and carry the root of the scale each time.
		n := float64(size)
		return phasors[float32](size/2, 1/(16*n), 1/(2*n), math.Pow(2/n, 0.25))
	})
	return &DCT4{newComplexFFT[float32](size / 2), twiddles}
}

// Transform sets dst to the transform of x. They may be the same slice.
func (d *DCT4) Transform(dst, x []float32) {
	f, n := &d.half, d.half.size
	deinterleave(f.spare.re()[:n], f.spare.im(), x)
	turnIn(d.twiddles.re(), d.twiddles.im(), f.data.re(), f.data.im(), f.spare.re(), f.spare.im()[:n])
	f.transform(nil, nil)
	turnOut(d.twiddles.re(), d.twiddles.im(), f.spare.re(), f.spare.im()[:n], f.data.re(), f.data.im())
	interleave(dst, f.spare.re()[:n], f.spare.im())
}
