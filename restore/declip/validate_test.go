package declip

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/model"
)

func TestBlendFollowsTheLesserLoss(t *testing.T) {
	const sampleRate, length = 8000, 4800
	p := passage{sampleRate: sampleRate, signals: [][]float32{make([]float32, length)}, damage: [][]model.Damage{make([]model.Damage, length)}}
	for at := 1; at < length; at += 2 {
		p.damage[0][at] = model.ClippedAbove
	}
	// Resolution 0 errs in the second half, and resolution 1 in the first.
	cells := length/p.cellSize() + 2
	losses := [][]float64{make([]float64, cells), make([]float64, cells)}
	for cell := range cells {
		losses[1-2*cell/cells][cell] = 1
	}
	smooth(losses[0])
	smooth(losses[1])
	blended, err := p.blend(losses, func(resolution int) ([][]float32, error) {
		constant := make([]float32, length)
		for at := range constant {
			constant[at] = float32(1 + resolution)
		}
		return [][]float32{constant}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	for at, x := range blended[0] {
		low, high := 1.0, 2.0
		switch {
		case at%2 == 0:
			low, high = 0, 0
		case at < length/4:
			high = 1
		case at > 3*length/4:
			low = 2
		}
		if got := float64(x); math.IsNaN(got) || got < low-1e-3 || got > high+1e-3 {
			t.Fatalf("at %d: %g, want %g to %g", at, x, low, high)
		}
	}
}

func TestNthGreatest(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for _, count := range []int{1, 60, 5000} {
		values := make([]float32, count)
		for i := range values {
			if values[i] = random.Float32(); i%61 == 0 && count > 60 {
				values[i]++ // so that the sample misleads
			}
		}
		sorted := slices.Sorted(slices.Values(values))
		for _, n := range []int{1, count/100 + 1, count/3 + 1, count} {
			if got := nthGreatest(slices.Clone(values), n); got != sorted[count-n] {
				t.Errorf("number %d of %d is %g, want %g", n, count, got, sorted[count-n])
			}
		}
	}
}
