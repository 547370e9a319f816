//go:build !race

// Under the race detector a sync.Pool drops items on purpose.

package kernel

import "testing"

func TestMatrixRoutinesDoNotAllocate(t *testing.T) {
	a, c, x := filled[float32](70, 90), NewMatrix[float32](70, 70), Make[float32](70)
	if n := testing.AllocsPerRun(10, func() {
		Gemm(c, a, a, false, true, false)
		if !Cholesky(c) {
			t.Fatal("not positive definite")
		}
		CholeskySolve(c, x)
		CholeskyInverse(c)
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestMakeAligns(t *testing.T) {
	for n := 1; n < 200; n++ {
		if x := Make[float32](n); len(x) != n || uintptr(first(x))%cacheLine != 0 {
			t.Fatalf("length %d at %p", len(x), x)
		}
	}
}
