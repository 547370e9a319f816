package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// A stream's odds depend on these passes, so every path must round as the specification does.
func TestExactPassesRoundAlikeOnEveryPath(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 12))
		sizes := func() (x []float32) {
			for range 1001 {
				x = append(x, float32(math.Exp2(30*random.Float64()-14)))
			}
			return x
		}
		before, x := sizes(), sizes()
		check := func(name string, pass func(dst []float32), want func(old, x float32) float32) {
			got := slices.Clone(before)
			pass(got)
			for i := range got {
				if got[i] != want(before[i], x[i]) {
					t.Fatalf("%s makes %v of %v and %v, want %v", name, got[i], before[i], x[i], want(before[i], x[i]))
				}
			}
		}
		check("AddRounded", func(dst []float32) { AddRounded(dst, x, 0.3) }, func(old, x float32) float32 { return old + float32(x*0.3) })
		check("RoughLog", func(dst []float32) { RoughLog(dst, x, 0.125) }, func(_, x float32) float32 {
			fraction, exponent := math.Frexp(float64(x + 0.125))
			return float32(float64(exponent-1) + math.Floor(64*(2*fraction-1))/64)
		})
		for _, part := range []float32{1.0 / 2, 1.0 / 16} {
			check("Towards", func(dst []float32) { Towards(dst, x, part, 0.01) }, func(old, x float32) float32 {
				if mean := float32(old*(1-part)) + float32(x*part); mean >= 0.01 {
					return mean
				}
				return 0
			})
		}
	})
}
