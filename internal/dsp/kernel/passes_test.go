package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestPassesAgainstGonum(t *testing.T) {
	onEveryPath(t, testPasses)
}

func testPasses(t *testing.T) {
	const n = 203
	random := rand.New(rand.NewPCG(1, 8))
	a, b := noise[float32](random, n), noise[float32](random, n)
	Clamp(b, b, 0.5, 3)
	x, y, want := widen(a), widen(b), make([]float64, n)
	check := func(name string, pass func(dst []float32), want []float64) {
		dst := guarded(t, a) // also an input, so this tests passes in place
		pass(dst)
		checkClose(t, name, dst, want, 16*epsilon[float32]())
	}
	check("Add", func(dst []float32) { Add(dst, dst, b) }, floats.AddTo(want, x, y))
	check("Sub", func(dst []float32) { Sub(dst, dst, b) }, floats.SubTo(want, x, y))
	check("Mul", func(dst []float32) { Mul(dst, dst, b) }, floats.MulTo(want, x, y))
	check("Div", func(dst []float32) { Div(dst, dst, b) }, floats.DivTo(want, x, y))
	check("Scale", func(dst []float32) { Scale(dst, dst, 3) }, floats.ScaleTo(want, 3, x))
	check("AddScaled", func(dst []float32) { AddScaled(dst, b, 3) }, floats.AddScaledTo(want, x, 3, y))
	check("MulAdd", func(dst []float32) { MulAdd(dst, dst, b) }, floats.AddTo(want, x, floats.MulTo(want, x, y)))
	checkClose(t, "Dot, Sum, Max, MaxAbs", []float32{Dot(a, b), Sum(a), Max(a), MaxAbs(a)},
		[]float64{floats.Dot(x, y), floats.Sum(x), floats.Max(x), floats.Norm(x, math.Inf(1))}, n*epsilon[float32]())
	if top := Max([]float32{-3, -2, -4}); top != -2 {
		t.Errorf("the greatest of negative numbers is %v", top)
	}
}

func TestExpAndLogOverTheirRange(t *testing.T) {
	onEveryPath(t, testExpLog)
}

func testExpLog(t *testing.T) {
	const limit, least = 87.0, 0x1p-126
	var x []float32
	for i := -2000.0; i <= 2000; i++ {
		x = append(x, float32(limit*i/2000), float32(i/1999))
	}
	power, back := make([]float32, len(x)), make([]float32, len(x))
	Exp(power, x)
	Log(back, power)
	for i := range x {
		want := math.Exp(float64(x[i]))
		checkClose(t, "exp", power[i:], []float64{want}, 3*epsilon[float32]()*want)
		want = math.Log(float64(power[i]))
		checkClose(t, "log", back[i:], []float64{want}, 3*epsilon[float32]()*math.Abs(want))
	}
	Exp(power[:2], []float32{float32(math.Inf(-1)), float32(math.Inf(1))})
	Log(back[:4], []float32{power[0], power[1], 0, -1})
	checkClose(t, "limits", back, []float64{-limit, limit, math.Log(least), math.Log(least)}, 3*epsilon[float32]()*limit)
}

func TestAlignmentDoesNotChangeBits(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		const n = 131
		values, memory := noise[float32](rand.New(rand.NewPCG(1, 9)), n*n), Make[float32](n*n+16)
		var want []float32
		for _, shift := range []int{0, 1, 8} {
			a, c := Matrix[float32]{n, n, n, memory[shift:][:n*n]}, NewMatrix[float32](n, n)
			copy(a.Data, values)
			Gemm(c, a, a, false, true, false)
			Cholesky(c)
			if got := append(c.Row(n-1), Sum(a.Data)); shift == 0 {
				want = got
			} else if !slices.Equal(got, want) {
				t.Errorf("the result changed at an offset of %d", shift)
			}
		}
	})
}

func TestWrongShapesPanic(t *testing.T) {
	short, long, square := make([]float32, 40), make([]float32, 64), NewMatrix[float32](8, 8)
	for name, call := range map[string]func(){
		"short input":    func() { Mul(long, long, short) },
		"short pairs":    func() { interleave(long, short, short) },
		"FFT size":       func() { NewFFT[float32](48) },
		"short signal":   func() { NewFFT[float32](64).Forward(long, long, short) },
		"short data":     func() { Gemm(square, square, Matrix[float32]{8, 8, 8, short}, false, false, false) },
		"unequal depths": func() { Gemm(square, square, NewMatrix[float32](7, 8), false, false, false) },
		"not square":     func() { Cholesky(NewMatrix[float32](7, 8)) },
		"transpose":      func() { Transpose(square, NewMatrix[float32](7, 8)) },
		"slice":          func() { square.Slice(0, 9, 0, 8) },
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if recover() == nil {
					t.Error("no panic")
				}
			}()
			call()
		})
	}
}
