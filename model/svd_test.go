package model

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"gonum.org/v1/gonum/mat"
)

// The real matrix [re −im; im re] has each term of re + i·im twice, with the same moduli.
func TestSVDStartMatchesGonum(t *testing.T) {
	const frames, bins, rank = 20, 13, 3
	random := rand.New(rand.NewPCG(5, 5))
	re, im := NewTensor(1, frames, bins), NewTensor(1, frames, bins)
	for size := 1.0; size > 0.01; size /= 3 {
		var spectrum [bins]complex128
		for f := range spectrum {
			spectrum[f] = complex(random.NormFloat64(), random.NormFloat64())
		}
		for n := range frames {
			gain := complex(size*random.NormFloat64(), size*random.NormFloat64())
			for f, x := range spectrum {
				re.Row(0, n)[f] += float32(real(gain * x))
				im.Row(0, n)[f] += float32(imag(gain * x))
			}
		}
	}
	embedded := mat.NewDense(2*frames, 2*bins, nil)
	for i := range re.Data {
		n, f, a, b := i/bins, i%bins, float64(re.Data[i]), float64(im.Data[i])
		embedded.Set(n, f, a)
		embedded.Set(n, bins+f, -b)
		embedded.Set(frames+n, f, b)
		embedded.Set(frames+n, bins+f, a)
	}
	var svd mat.SVD
	var u, v mat.Dense
	if !svd.Factorize(embedded, mat.SVDThin) {
		t.Fatal("gonum found no SVD")
	}
	svd.UTo(&u)
	svd.VTo(&v)

	m, err := NewNTFFromSVD(t.Context(), re, im, rank)
	if err != nil {
		t.Fatal(err)
	}
	power := float64(kernel.Dot(re.Data, re.Data)+kernel.Dot(im.Data, im.Data)) / (frames * bins)
	for k := range rank {
		for i := range re.Data {
			n, f := i/bins, i%bins
			left := math.Pow(math.Hypot(u.At(n, 2*k), u.At(frames+n, 2*k)), 2) + svdOffset/frames
			right := math.Pow(svd.Values(nil)[2*k]*math.Hypot(v.At(f, 2*k), v.At(bins+f, 2*k)), 2)
			got := math.Pow(float64(m.Q.Row(0)[k]*m.H.Row(n)[k]*m.W.Row(k)[f]), 2) / (1 + svdOffset) / power
			if math.Abs(got/(left*right)-1) > 5e-3 {
				t.Fatalf("component %d, frame %d, bin %d: %g, want %g", k, n, f, got, left*right)
			}
		}
	}
}

func TestSVDStartOfTooLittleData(t *testing.T) {
	for name, re := range map[string]Tensor{"silence": NewTensor(2, 6, 9), "two frames": randomTensor(1, 1, 2, 9)} {
		m, err := NewNTFFromSVD(t.Context(), re, NewTensor(re.Tracks, re.Frames, re.Bins), 5)
		if err != nil {
			t.Fatal(err)
		}
		for _, factor := range m.factors() {
			for _, x := range factor.Data {
				if !(x > 0) || math.IsInf(float64(x), 0) {
					t.Fatalf("%s: a factor holds %v", name, x)
				}
			}
		}
	}
}
