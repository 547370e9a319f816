package kernel

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"
)

func TestFilterbankIsItsMatrix(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 11))
		for bins := 1; bins < 90; bins++ {
			filters := make([]Filter, 1+random.IntN(20))
			dense := mat.NewDense(len(filters), bins, nil)
			for band := range filters {
				start := random.IntN(bins)
				filters[band] = Filter{start, noise[float32](random, random.IntN(bins-start+1))}
				for i, weight := range filters[band].Weights {
					dense.Set(band, start+i, float64(weight))
				}
			}
			check := func(apply func(dst, src []float32), matrix mat.Matrix) {
				rows, cols := matrix.Dims()
				dst, src := guarded(t, noise[float32](random, rows)), guarded(t, noise[float32](random, cols))
				apply(dst, src)
				for row, got := range dst {
					var want float64
					for col, x := range src {
						want += matrix.At(row, col) * float64(x)
					}
					if !(math.Abs(float64(got)-want) < 1e-4) {
						t.Fatalf("%d by %d: row %d is %v, want %v", rows, cols, row, got, want)
					}
				}
			}
			bank := NewFilterbank(filters, bins)
			check(bank.Pool, dense)
			check(bank.Spread, dense.T())
		}
	})
}
