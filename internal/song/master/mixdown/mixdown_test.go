package mixdown

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"gonum.org/v1/gonum/mat"
)

func randomize(random *rand.Rand, x []float32) []float32 {
	for i := range x {
		x[i] = float32(random.NormFloat64())
	}
	return x
}

func TestSmootherSolvesItsNormalEquations(t *testing.T) {
	const frames = 40
	random := rand.New(rand.NewPCG(1, 0))
	s, now := newSmoother(frames), randomize(random, make([]float32, frames))
	randomize(random, s.slope[fitted])
	kernel.Mul(s.precision[fitted], randomize(random, s.precision[fitted]), s.precision[fitted])
	tried := stiffness{30, 0.5}.around()
	s.smooth(now, tried)
	for k, prior := range tried {
		a, b := mat.NewDense(frames, frames, nil), mat.NewVecDense(frames, nil)
		add := func(i, j int, value float32) { a.Set(i, j, a.At(i, j)+float64(value)) }
		for i := range frames {
			add(i, i, s.precision[fitted][i]+prior.level)
			b.SetVec(i, float64(s.precision[fitted][i]*now[i]+s.slope[fitted][i]+prior.level))
			if i > 0 {
				add(i, i, prior.step)
				add(i-1, i-1, prior.step)
				add(i, i-1, -prior.step)
				add(i-1, i, -prior.step)
			}
		}
		var want mat.VecDense
		if err := want.SolveVec(a, b); err != nil {
			t.Fatal(err)
		}
		for i, got := range s.means.Row(k) {
			if math.Abs(float64(got)-want.AtVec(i)) > 1e-4 {
				t.Fatalf("%v, frame %d: %g, want %g", prior, i, got, want.AtVec(i))
			}
		}
	}
}

func TestForwardConvolvesAndBackwardIsItsAdjoint(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 0))
	b := newSubbands(80, 129, 200, 1)[0]
	b.addSend(0, 0, 1)
	s, input := newSolver(b), randomize(random, make([]float32, b.length()))
	for n, block := range b.sends[0].spectra {
		s.convolver.input(block, input, n)
	}
	s.begin(b.sends, 0)
	randomize(random, s.direction[0])
	s.forward(s.wet, s.direction)

	taps := append([]float32{}, s.direction[0]...)
	s.lapped.Inverse(taps, s.responses[0].tiles, tf.Cosines)
	for i := 0; i < len(input); i += 37 {
		want := 0.0
		for k, tap := range taps {
			if at := i + b.slot() - k; at >= 0 && at < len(input) {
				want += float64(tap * input[at])
			}
		}
		if math.Abs(float64(s.wet[i])-want) > 1e-2 {
			t.Fatalf("sample %d is %g, want %g", i, s.wet[i], want)
		}
	}

	kernel.Fill(s.weights[fitted].Data, 1)
	s.backward(s.product, randomize(random, s.target), fitted)
	if there, back := kernel.Dot(s.wet, s.target), kernel.Dot(s.direction[0], s.product[0]); math.Abs(float64(there/back-1)) > 1e-3 {
		t.Errorf("the inner products are %g and %g", there, back)
	}
}

func TestNoCellIsInBothFolds(t *testing.T) {
	const bins, frames = 96, 512
	r := newRemainder(1, bins, frames)
	r.holdOut(0, frames, 1)
	var held float32
	for bin := range bins {
		held += kernel.Sum(r.mask(heldOut, bin))
		for near := max(bin-1, 0); near < min(bin+2, bins); near++ {
			out, in := r.mask(heldOut, bin), r.mask(fitted, near)
			if kernel.Dot(out, in)+kernel.Dot(out[1:], in)+kernel.Dot(in[1:], out) != 0 {
				t.Fatalf("a held-out cell of bin %d touches a fitted one", bin)
			}
		}
	}
	if share := held / (bins * frames); share < 0.05 || share > 1.0/tilePeriod {
		t.Errorf("%g of the cells are held out", share)
	}
}
