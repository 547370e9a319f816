package payload

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/coded/num"
	"gonum.org/v1/gonum/mat"
)

// oneCell returns a walk in which each source has one variance, 2^octaves, everywhere.
func oneCell(scales, octaves []int) *Walk {
	h := &Head{Shape: Shape{SampleRate: 8000, Sources: len(scales), Channels: 1, Length: 1}, Version: classic, Scales: scales}
	h.Frames, h.Banding = []Frame{{Level: TopLevel}}, NewBanding(slices.Repeat([]int{5}, h.Octaves()))
	h.Live = [][]bool{slices.Repeat([]bool{true}, h.Sources)}
	for _, octave := range octaves {
		h.Floors = append(h.Floors, -octave)
	}
	h.Q.Step, h.H.Step, h.W.Step = 1, 1, 1
	return newWalk(h, nil)
}

func TestPosteriorMatchesTheDenseFormula(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	var excess float64
	const trials = 200
	for range trials {
		n := 2 + random.IntN(5)
		scales, octaves := make([]int, n), make([]int, n)
		for j := range n {
			scales[j], octaves[j] = random.IntN(12), random.IntN(10)
		}
		w := oneCell(scales, octaves)
		p := w.Posterior
		p.least = 1e-9
		w.BeginFrame(0)
		w.BeginChannel(0)

		prior, weights := mat.NewDense(n, n, nil), mat.NewVecDense(n, w.Weights())
		for j := range n {
			prior.Set(j, j, math.Ldexp(1, octaves[j]))
		}
		var tie mat.VecDense
		tie.MulVec(prior, weights)
		total := mat.Dot(&tie, weights)
		var covariance, projected, gram mat.Dense
		covariance.RankOne(prior, -1/total, &tie, &tie)
		axes := mat.NewDense(n-1, n, p.directions[:(n-1)*n])
		projected.Product(axes, &covariance, axes.T())
		gram.Mul(axes, axes.T())
		for j := range n {
			if want := tie.AtVec(j) / total; math.Abs(float64(p.gains[j][0])/want-1) > 1e-6 {
				t.Fatalf("gain %g, want %g", p.gains[j][0], want)
			}
		}
		excess -= math.Log2(mat.Det(&projected)) / 2 / float64(n-1)
		for k, axis := range p.axes[:n-1] {
			if want := math.Sqrt(projected.At(k, k)); math.Abs(float64(axis.spread)/want-1) > 1e-5 {
				t.Fatalf("spread %g, want %g", axis.spread, want)
			}
			if along := mat.Dot(axes.RowView(k), weights); math.Abs(along) > 1e-9 {
				t.Fatalf("an axis changes the mixture by %g", along)
			}
			gram.Set(k, k, gram.At(k, k)-1)
			excess += math.Log2(float64(axis.spread)) / float64(n-1)
		}
		if mat.Norm(&gram, 2) > 1e-9 {
			t.Fatal("the axes are not orthonormal")
		}
	}
	if excess /= trials; excess > 0.01 {
		t.Errorf("the axes cost %.4f bits each over the true eigenvectors", excess)
	}
}

// The hidden layer runs on vector units that fuse, and must match the specification bit for bit.
func TestHiddenLayerIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for trial := range 900 {
		n := network{NetworkWeights: *[]*NetworkWeights{Version1Weights, sdrWeights, earWeights}[trial%3]}
		for i := range n.in {
			n.in[i] = num.RoughLog(math.Float32frombits(random.Uint32N(255 << 23)))
		}
		n.forward()
		for unit := range n.Hidden {
			want := n.Columns[Inputs][unit]
			for i, x := range n.in {
				weight := n.Columns[i][unit]
				product := float32(x * weight)
				if float64(product) != float64(x)*float64(weight) {
					t.Fatalf("%g × %g is rounded", x, weight)
				}
				want += product
			}
			if n.active[unit] != max(want, 0) {
				t.Fatalf("unit %d is %g, want %g", unit, n.active[unit], max(want, 0))
			}
		}
	}
}

func TestLevelsComeBack(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	for _, code := range []func(*Factor, *coder){(*Factor).codeInContext, (*Factor).codeTwoGaussians} {
		for _, step := range []int{1, 64, 1023} {
			sent := Factor{Odds: TwoGaussians{128, [2]int{0, 80}, [2]int{40, 400}}, Step: step, Least: 6, Levels: num.Grid[int16](3, 50)}
			for _, row := range sent.Levels {
				for i := range row {
					row[i] = int16([]int{0, sent.Top(), random.IntN(sent.Top())}[random.IntN(3)])
				}
			}
			w := newWriter()
			code(&sent, w)
			got, r := Factor{Step: step, Least: 6, Levels: num.Grid[int16](3, 50)}, newReader(w.writer.Finish())
			if code(&got, r); r.err() != nil || !slices.EqualFunc(got.Levels, sent.Levels, slices.Equal) {
				t.Errorf("step %d: other levels came back; %v", step, r.err())
			}
		}
	}
}
