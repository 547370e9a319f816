package kernel

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
)

// randomMatrix has NaNs around it and between its rows; the test fails if one is overwritten.
func randomMatrix[T Float](t *testing.T, random *rand.Rand, rows, cols int) Matrix[T] {
	stride := cols + random.IntN(3)
	m := Matrix[T]{rows, cols, stride, guarded(t, slices.Repeat([]T{T(math.NaN())}, (rows-1)*stride+cols))}
	for i := range rows {
		copy(m.Row(i), noise[T](random, cols))
	}
	t.Cleanup(func() {
		for i := range rows - 1 {
			for _, v := range m.Data[i*stride+cols : (i+1)*stride] {
				if !math.IsNaN(float64(v)) {
					t.Fatalf("wrote between the rows of a %d × %d matrix", rows, cols)
				}
			}
		}
	})
	return m
}

func dense[T Float](m Matrix[T]) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	for i := range m.Rows {
		d.SetRow(i, widen(m.Row(i)))
	}
	return d
}

// randomFactor returns a matrix to give Gemm, and the rows × cols factor that it stands for.
func randomFactor[T Float](t *testing.T, random *rand.Rand, rows, cols int, transposed bool) (Matrix[T], mat.Matrix) {
	if transposed {
		m := randomMatrix[T](t, random, cols, rows)
		return m, dense(m).T()
	}
	m := randomMatrix[T](t, random, rows, cols)
	return m, dense(m)
}

func TestGemmAgainstGonum(t *testing.T) { inBothPrecisions(t, testGemm[float32], testGemm[float64]) }

func testGemm[T Float](t *testing.T) {
	random := rand.New(rand.NewPCG(1, 4))
	shapes := [][3]int{
		{blockRows + 1, 3, 3}, {blockRows + 1, 129, 5}, {packFrom - 1, 80, 9}, {packFrom, 80, 9}, {packFrom, 321, blockDepth}, {3, 2049, 40},
		{7, 33, blockDepth - 1}, {7, 64, blockDepth + 1}, {5, 24, 2*blockDepth + 1},
	}
	for rows := 1; rows <= 13; rows++ {
		for _, cols := range []int{1, 2, 3, 4, 6, 8, 9, 12, 15, 16, 17, 24, 32, 48, 63, 64, 65, 144} {
			shapes = append(shapes, [3]int{rows, cols, 1 + random.IntN(18)})
		}
	}
	for _, shape := range shapes {
		for options := range 8 {
			rows, cols, depth := shape[0], shape[1], shape[2]
			transA, transB, accumulate := options&1 != 0, options&2 != 0, options&4 != 0
			a, left := randomFactor[T](t, random, rows, depth, transA)
			b, right := randomFactor[T](t, random, depth, cols, transB)
			c := randomMatrix[T](t, random, rows, cols)
			var want mat.Dense
			if want.Mul(left, right); accumulate {
				want.Add(&want, dense(c))
			} else {
				c.Data[0] = T(math.NaN())
			}
			Gemm(c, a, b, transA, transB, accumulate)
			checkClose(t, fmt.Sprint(shape, transA, transB, accumulate), dense(c).RawMatrix().Data, want.RawMatrix().Data, 8*float64(depth)*epsilon[T]())
		}
	}
}

func TestGemmOfNoDepthIsZero(t *testing.T) {
	c := Matrix[float32]{1, 2, 2, []float32{1, 2}}
	Gemm(c, NewMatrix[float32](1, 0), NewMatrix[float32](0, 2), false, false, true)
	checkClose(t, "accumulated", c.Data, []float64{1, 2}, 0)
	Gemm(c, NewMatrix[float32](1, 0), NewMatrix[float32](0, 2), false, false, false)
	checkClose(t, "overwritten", c.Data, []float64{0, 0}, 0)
}

// positiveDefinite returns a well-conditioned matrix with NaNs above its diagonal.
func positiveDefinite[T Float](t *testing.T, random *rand.Rand, n int) (Matrix[T], *mat.SymDense) {
	a, symmetric := randomMatrix[T](t, random, n, n), mat.NewSymDense(n, nil)
	for i := range n {
		row := a.Row(i)
		Scale(row, row, T(0.25/math.Sqrt(float64(n))))
		row[i] += 2
		Fill(row[i+1:], T(math.NaN()))
		for j := range i + 1 {
			symmetric.SetSym(i, j, float64(row[j]))
		}
	}
	return a, symmetric
}

func checkLower[T Float](t *testing.T, what string, got Matrix[T], want mat.Matrix) {
	t.Helper()
	for i := range got.Rows {
		checkClose(t, fmt.Sprintf("%s of size %d, row %d", what, got.Rows, i), got.Row(i), mat.Row(nil, i, want)[:i+1], 50*epsilon[T]())
	}
}

func TestCholeskyAgainstGonum(t *testing.T) {
	inBothPrecisions(t, testCholesky[float32], testCholesky[float64])
}

func testCholesky[T Float](t *testing.T) {
	random := rand.New(rand.NewPCG(1, 5))
	for _, n := range []int{1, 2, 3, 5, 6, 7, 8, 9, 15, 16, 17, 31, 32, 33, 47, 48, 49, 63, 64, 65, 100, 129, 270, 385, 530} {
		a, symmetric := positiveDefinite[T](t, random, n)
		var want mat.Cholesky
		if !want.Factorize(symmetric) || !Cholesky(a) {
			t.Fatalf("size %d: not positive definite", n)
		}
		var lower mat.TriDense
		want.LTo(&lower)
		checkLower(t, "factor", a, &lower)

		x := guarded(t, noise[T](random, n))
		var solution mat.VecDense
		var inverse mat.SymDense
		if want.SolveVecTo(&solution, mat.NewVecDense(n, widen(x))) != nil || want.InverseTo(&inverse) != nil {
			t.Fatalf("size %d: ill-conditioned", n)
		}
		CholeskySolve(a, x)
		checkClose(t, "solution", x, solution.RawVector().Data, 50*epsilon[T]())
		CholeskyInverse(a)
		checkLower(t, "inverse", a, &inverse)
	}
}

func TestCholeskyRefusesWhatIsNotPositiveDefinite(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		for _, bad := range []float64{-1, 0, math.NaN(), math.Inf(1)} {
			for _, at := range [][2]int{{0, 0}, {20, 20}, {39, 39}} {
				a, symmetric := positiveDefinite[float64](t, rand.New(rand.NewPCG(1, 6)), 40)
				a.Row(at[0])[at[1]] = bad
				if Cholesky(a) {
					t.Fatalf("accepted %v at %v", bad, at)
				}
				a.Row(at[0])[at[1]] = symmetric.At(at[0], at[1])
				checkLower(t, "refused matrix", a, symmetric)
			}
		}
		if !Cholesky(Matrix[float64]{}) {
			t.Error("refused the empty matrix")
		}
	})
}
