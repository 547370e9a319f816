package kernel

import (
	"fmt"
	"math/rand/v2"
	"testing"
)

func filled[T Float](rows, cols int) Matrix[T] {
	m := NewMatrix[T](rows, cols)
	copy(m.Data, noise[T](rand.New(rand.NewPCG(1, 7)), rows*cols))
	return m
}

func BenchmarkMulAdd(b *testing.B) {
	for _, n := range []int{16, 257, 2049} {
		dst, x := Make[float32](n), Make[float32](n)
		b.Run(fmt.Sprint(n), func(b *testing.B) {
			for b.Loop() {
				MulAdd(dst, x, x)
			}
		})
	}
}

func BenchmarkFFT(b *testing.B) {
	for _, size := range []int{256, 1024, 4096, 16384} {
		f, x := NewFFT[float32](size), filled[float32](1, size).Data
		re, im := Make[float32](f.Bins()), Make[float32](f.Bins())
		b.Run(fmt.Sprint("there-and-back/", size), func(b *testing.B) {
			for b.Loop() {
				f.Forward(re, im, x)
				f.Inverse(x, re, im)
			}
		})
	}
}
