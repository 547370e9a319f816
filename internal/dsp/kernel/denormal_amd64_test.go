//go:build !noasm

package kernel

import (
	"math"
	"runtime"
	"testing"
)

func TestFlushDenormals(t *testing.T) {
	tiny := Matrix[float32]{1, 1, 1, []float32{1e-20}}
	square := func() uint32 {
		dst := []float32{1}
		Mul(dst, tiny.Data, tiny.Data)
		return math.Float32bits(dst[0])
	}
	outer := FlushDenormals()
	FlushDenormals().Restore()
	runtime.Gosched()
	flushed := square()
	outer.Restore()
	if flushed != 0 {
		t.Error("a denormal number survived")
	}
	c := NewMatrix[float32](1, 1)
	if Gemm(c, tiny, tiny, false, false, false); c.Data[0] != 0 {
		t.Error("Gemm made a denormal number")
	}
	if square() == 0 {
		t.Error("the mode was not restored")
	}
}
