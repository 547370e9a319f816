package tf

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

func noise[T kernel.Float](n int, seed uint64) []T {
	random := rand.New(rand.NewPCG(seed, uint64(n)))
	x := make([]T, n)
	for i := range x {
		x[i] = T(random.NormFloat64())
	}
	return x
}

func near[T kernel.Float](t *testing.T, what string, got T, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= tolerance) {
		t.Fatalf("%s: got %v, want %v", what, got, want)
	}
}

// windowed calls visit with each sample of frame n that lies in the signal.
func windowed[T kernel.Float](f *framing[T], signal []T, n int, visit func(t, value float64)) {
	for t, w := range f.Window() {
		if at := f.Start(n) + t; at >= 0 && at < len(signal) {
			visit(float64(t), float64(w)*float64(signal[at]))
		}
	}
}

func TestSTFT(t *testing.T) {
	testSTFT[float32](t, 1e-5)
	testSTFT[float64](t, 1e-12)
}

func testSTFT[T kernel.Float](t *testing.T, tolerance float64) {
	for _, c := range []struct{ size, hop, length int }{
		{2, 1, 5}, {16, 8, 1}, {16, 16, 32}, {16, 5, 50}, {64, 16, 64}, {64, 32, 0}, {1024, 512, 1100},
	} {
		for _, window := range [][]T{Sine[T](c.size), Hann[T](c.size)} {
			s := NewSTFT(window, c.hop).Clone()
			signal := noise[T](c.length, 1)
			cells := s.Frames(c.length) * s.Bins()
			re, im := make([]T, cells), make([]T, cells)
			s.Forward(re, im, signal)
			for cell := 0; cell < cells; cell += 1 + cells/300 {
				var want complex128
				windowed(&s.framing, signal, cell/s.Bins(), func(t, value float64) {
					want += cmplx.Rect(value/math.Sqrt(float64(c.size)), -2*math.Pi*t*float64(cell%s.Bins())/float64(c.size))
				})
				near(t, "real part", re[cell], real(want), tolerance)
				near(t, "imaginary part", im[cell], imag(want), tolerance)
			}
			back := noise[T](c.length, 2)
			s.Inverse(back, re, im)
			for i := range back {
				near(t, "round trip", back[i], float64(signal[i]), tolerance)
			}

			// Synthesis is the adjoint even on spectra that no signal has.
			otherRe, otherIm := noise[T](cells, 3), noise[T](cells, 4)
			s.Inverse(back, otherRe, otherIm)
			product := 0.0
			for cell := range cells {
				term := float64(re[cell]*otherRe[cell] + im[cell]*otherIm[cell])
				if product += term; cell%s.Bins()%(c.size/2) != 0 {
					product += term
				}
			}
			near(t, "adjoint", kernel.Dot(back, signal), product, 100*tolerance)
		}
	}
}

func TestFramesDoNotAllocate(t *testing.T) {
	s := NewSTFT(Sine[float32](1024), 512)
	signal, re, im := noise[float32](2000, 1), make([]float32, 513), make([]float32, 513)
	if n := testing.AllocsPerRun(5, func() {
		s.Analyze(re, im, signal, 1)
		s.Synthesize(signal, re, im, 1)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}
