package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/dsp/fourier"
)

func widen[T Float](x []T) []float64 {
	wide := make([]float64, len(x))
	for i, v := range x {
		wide[i] = float64(v)
	}
	return wide
}

func checkClose[T Float](t *testing.T, what string, got []T, want []float64, tolerance float64) {
	t.Helper()
	for i := range want {
		if !(math.Abs(float64(got[i])-want[i]) <= tolerance) {
			t.Fatalf("%s: value %d of %d is %v, want %v", what, i, len(want), got[i], want[i])
		}
	}
}

func TestFFTAgainstGonum(t *testing.T) { inBothPrecisions(t, testFFT[float32], testFFT[float64]) }

func testFFT[T Float](t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for size := 2; size <= 32768; size *= 2 {
		f, x := NewFFT[T](size), guarded(t, noise[T](random, size))
		re, im := guarded(t, noise[T](random, f.Bins())), guarded(t, noise[T](random, f.Bins()))
		var wantRe, wantIm []float64
		for _, c := range fourier.NewFFT(size).Coefficients(nil, widen(x)) {
			wantRe, wantIm = append(wantRe, real(c)/math.Sqrt(float64(size))), append(wantIm, imag(c)/math.Sqrt(float64(size)))
		}
		for range 2 { // the buffers change places between calls
			f.Forward(re, im, x)
			checkClose(t, "real part", re, wantRe, 20*epsilon[T]())
			checkClose(t, "imaginary part", im, wantIm, 20*epsilon[T]())
			im[0], im[size/2] = T(math.NaN()), T(math.NaN())
			back, before := guarded(t, make([]T, size)), slices.Clone(re)
			f.Inverse(back, re, im)
			checkClose(t, "round trip", back, widen(x), 20*epsilon[T]())
			checkClose(t, "the inverse's input", re, widen(before), 0)
		}
	}
}

func TestDCT4AgainstFormula(t *testing.T) { onEveryPath(t, testDCT4) }

func testDCT4(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 3))
	for size := 2; size <= 1024; size *= 2 {
		x, want := guarded(t, noise[float32](random, size)), make([]float64, size)
		for k := range want {
			for n, v := range x {
				want[k] += float64(v) * math.Cos(math.Pi*float64((2*n+1)*(2*k+1)%(8*size))/float64(4*size))
			}
			want[k] *= math.Sqrt(2 / float64(size))
		}
		NewDCT4(size).Transform(x, x)
		checkClose(t, "coefficients", x, want, 100*epsilon[float32]())
	}
}
