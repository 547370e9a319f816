package classic

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// oneCell returns a model in which each source has one variance, 2^octaves, everywhere.
func oneCell(scales, octaves []int) *description {
	d := &description{shape: shape{rate: 8000, sources: len(scales), channels: 1, length: 1}, scales: scales}
	d.framing = evenFraming(d.shape, topLevel)
	d.banding = finestBands(d.shape, 0)
	d.live = [][]bool{slices.Repeat([]bool{true}, d.sources)}
	for _, octave := range octaves {
		d.floors = append(d.floors, -octave)
	}
	d.q.step, d.h.step, d.w.step = 1, 1, 1
	return d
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
		d := oneCell(scales, octaves)
		v, p := newVariances(d, 1), newPosterior(d)
		v.set(0)
		p.set(v, 0, 0, 1e-9)

		prior, weights := mat.NewDense(n, n, nil), mat.NewVecDense(n, d.weights())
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

func TestTrellisFindsTheCheapestPath(t *testing.T) {
	const length = 12
	random := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		first, costs := random.IntN(states), make([][4]float32, length)
		var search viterbi
		search.start(first)
		for i := range costs {
			for subset := range costs[i] {
				costs[i][subset] = float32(random.IntN(100))
			}
			search.extend(&[4]int32{0, 1, 0, 1}, &costs[i])
		}
		price := func(parity func(i int) int) (sum float32) {
			for i, state := 0, first; i < length; i, state = i+1, nextState(state, parity(i)) {
				sum += costs[i][2*(state&1)+parity(i)]
			}
			return sum
		}
		path := search.path(nil)
		got := price(func(i int) int { return int(path[i]) })
		for all := range 1 << length {
			if other := price(func(i int) int { return all >> i & 1 }); other < got {
				t.Fatalf("the path costs %g, another %g", got, other)
			}
		}
	}
}

// The hidden layer runs on vector units that fuse, and must match the specification bit for bit.
func TestHiddenLayerIsExact(t *testing.T) {
	random := rand.New(rand.NewPCG(4, 4))
	for trial := range 900 {
		n := network{weights: *[]*weights{version1Weights, sdrWeights, earWeights}[trial%3]}
		for i := range n.in {
			n.in[i] = roughLog(math.Float32frombits(random.Uint32N(255 << 23)))
		}
		if n.forward(); trial%2 == 1 {
			n.forwardScalar()
		}
		for unit := range n.hidden {
			want := n.columns[inputs][unit]
			for i, x := range n.in {
				weight := n.columns[i][unit]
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
	for _, code := range []func(*factor, *coder){(*factor).codeInContext, (*factor).codeTwoGaussians} {
		for _, step := range []int{1, 64, 1023} {
			sent := factor{step: step, least: 6, levels: newGrid[int16](3, 50)}
			for _, row := range sent.levels {
				for i := range row {
					row[i] = int16([]int{0, sent.top(), random.IntN(sent.top())}[random.IntN(3)])
				}
			}
			w := newWriter()
			code(&sent, w)
			got, r := factor{step: step, least: 6, levels: newGrid[int16](3, 50)}, newReader(w.writer.Finish())
			if code(&got, r); r.err() != nil || !slices.EqualFunc(got.levels, sent.levels, slices.Equal) {
				t.Errorf("step %d: other levels came back; %v", step, r.err())
			}
		}
	}
}

// A stem that plays alone has next to no error, and must not get a scale that the format cannot hold.
func TestScaleRatiosAreBounded(t *testing.T) {
	b, ratios := balance{importance: []float64{1, 1, 1}}, []float64{1, 1, 1}
	for range 30 {
		b.reweight(ratios, []float64{1, 0.25, 1e-20})
	}
	for source, want := range []float64{1, 0.5, 1 / mostScaleRatio} {
		if math.Abs(ratios[source]/want-1) > 1e-3 {
			t.Errorf("source %d has a ratio of %g, want %g", source, ratios[source], want)
		}
	}
}
