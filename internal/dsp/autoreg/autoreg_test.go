package autoreg

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

var resonance = Filter{1, -1.6, 0.9}

// process returns noise that resonance whitens.
func process(length int) []float64 {
	x, random := make([]float64, length), rand.New(rand.NewPCG(1, 1))
	for t := 2; t < length; t++ {
		x[t] = random.NormFloat64() - resonance[1]*x[t-1] - resonance[2]*x[t-2]
	}
	return x
}

func TestBurgFindsTheFilterFromPieces(t *testing.T) {
	x := process(20000)
	if got := Burg(2, x[:9000], nil, x[9500:9501], x[10000:]); !floats.EqualApprox(got, resonance, 0.01) {
		t.Errorf("got %v, want %v", got, resonance)
	}
	if got := Burg(8, make([]float64, 100)); got.Order() != 0 {
		t.Errorf("silence gave %v", got)
	}
}

func TestInterpolateIsLeastSquares(t *testing.T) {
	const start, end = 40, 57
	x := process(100)
	filter, got := Burg(6, x), slices.Clone(x)
	filter.Interpolate(got, start, end)

	clear(x[start:end])
	design := mat.NewDense(len(x), end-start, nil)
	for i := range end - start {
		for lag, tap := range filter {
			design.Set(start+i+lag, i, -tap)
		}
	}
	var want mat.VecDense
	if err := want.SolveVec(design, mat.NewVecDense(len(x), filter.Residual(x))); err != nil {
		t.Fatal(err)
	}
	if copy(x[start:], want.RawVector().Data); !floats.EqualApprox(got, x, 1e-8) {
		t.Errorf("got %v, want %v", got[start:end], x[start:end])
	}
}

func TestGainsSumToTheEnergyRemoved(t *testing.T) {
	x := process(100)
	before := resonance.Residual(x)
	_, gains := resonance.Solve(resonance.Slope(before)[40:50])
	for length := 1; length <= len(gains); length++ {
		resonance.Interpolate(x, 40, 40+length)
		after := resonance.Residual(x)
		if got, want := floats.Sum(gains[:length]), floats.Dot(before, before)-floats.Dot(after, after); math.Abs(got-want) > 1e-8 {
			t.Errorf("%d samples gain %g, want %g", length, got, want)
		}
	}
}
