package kernel

import (
	"math/rand/v2"
	"testing"
)

// The products are exact but their sums are not, so another order would give other bits.
func TestLayerAddsInOrderOnEveryPath(t *testing.T) {
	onEveryPath(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 10))
		for units := 1; units <= LayerUnits; units++ {
			in, weights := make([]float32, 1+random.IntN(40)), make([][LayerUnits]float32, 41)
			for i := range in {
				in[i] = float32(random.IntN(1<<13)) / float32(int(1)<<random.IntN(12))
			}
			for i := range weights {
				for unit := range LayerUnits {
					weights[i][unit] = float32(random.IntN(1<<12)-1<<11) / 1024
				}
			}
			got := (*[LayerUnits]float32)(guarded(t, make([]float32, LayerUnits)))
			Layer(got, units, weights, guarded(t, in))
			for unit := range units {
				want := weights[len(in)][unit]
				for i, x := range in {
					want += float32(x * weights[i][unit])
				}
				if got[unit] != max(want, 0) {
					t.Fatalf("unit %d of %d is %v, want %v", unit, units, got[unit], max(want, 0))
				}
			}
		}
	})
}
