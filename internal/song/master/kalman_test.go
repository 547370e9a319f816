package master

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// The smoother's mean is that of a Gaussian with the walk's dense covariance, given the observations.
func TestSmootherIsTheDensePosterior(t *testing.T) {
	const observedKnots = 12
	random := rand.New(rand.NewPCG(1, 2))
	m, g, s := motion{broadband: 1e-2}, newGains(), new(smoother)
	m.setRuns(func(_, _ int) float64 { return 1e-4 * random.Float64() })
	sums := make([]matrix, observedKnots) // the covariance of each knot
	var sum matrix
	for k := range observedKnots {
		g.broadband[k], g.banded[k] = 2*random.Float64(), 20*random.Float64()
		step := m.stepCovariance(g, k)
		sum.addScaled(&step, 1)
		sums[k] = sum
		for b := range gainBands {
			s.observed[k][b], s.precision[k][b] = random.NormFloat64(), 1+100*random.Float64()
		}
	}
	const n = observedKnots * gainBands
	prior, noisy, offsets := mat.NewDense(n, n, nil), mat.NewDense(n, n, nil), mat.NewVecDense(n, nil)
	prior.Apply(func(i, j int, _ float64) float64 { return sums[min(i, j)/gainBands][i%gainBands][j%gainBands] }, prior)
	noisy.Copy(prior)
	for i := range n {
		noisy.Set(i, i, prior.At(i, i)+1/s.precision[i/gainBands][i%gainBands])
		offsets.SetVec(i, s.observed[i/gainBands][i%gainBands]-1)
	}
	var weights, want mat.VecDense
	if err := weights.SolveVec(noisy, offsets); err != nil {
		t.Fatal(err)
	}
	want.MulVec(prior, &weights)
	s.smooth(g, &m)
	for i := range n {
		if got := g.values[i/gainBands][i%gainBands]; !(math.Abs(got-1-want.AtVec(i)) < 1e-9) {
			t.Fatalf("knot %d, band %d: %g, want %g", i/gainBands, i%gainBands, got, 1+want.AtVec(i))
		}
	}
}
