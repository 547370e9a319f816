package main

import (
	"math"
	"testing"
)

func TestPCHIPMatchesSciPy(t *testing.T) {
	want := []float64{0, 0, 0.13268, 0.48758, 1, 2.6424, 4, -2, -2.2486, -2.4015, -2.4787, -2.5, -0.67708, 3, 3}
	for i, got := range pchip([]int{1, 4, 6, 7, 11, 13}, []float32{0, 1, 4, -2, -2.5, 3}, len(want)) {
		if math.Abs(float64(got)-want[i]) > 1e-4 {
			t.Errorf("sample %d is %g, want %g", i, got, want[i])
		}
	}
}
