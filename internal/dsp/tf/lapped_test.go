package tf

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// lappedBasis is the definition: a window times a cosine or a sine.
func lappedBasis(tile Tile, steepness float64, phase Phase, bin, time int) float64 {
	rise := func(offset float64, overlap int) float64 {
		t := min(max(offset/float64(overlap)+0.5, 0), 1)
		return math.Sin(math.Pi / 2 * (t - steepness*math.Sin(2*math.Pi*t)/(2*math.Pi)))
	}
	offset, size := float64(time-tile.Start)+0.5, float64(tile.Size)
	window := rise(offset, tile.Left) * rise(size-offset, tile.Right)
	if phase == Sines {
		offset = size - offset
	}
	return window * math.Sqrt(2/size) * math.Cos(math.Pi/size*offset*(float64(bin)+0.5))
}

func TestLappedMatchesItsDefinition(t *testing.T) {
	const steepness = 0.5
	tiles := []Tile{{0, 64, 0, 16}, {64, 16, 16, 8}, {80, 32, 8, 32}, {112, 128, 32, 0}}
	random, signal := rand.New(rand.NewPCG(1, 1)), make([]float32, 240)
	for i := range signal {
		signal[i] = random.Float32() - 0.5
	}
	mirror := slices.Clone(signal)
	slices.Reverse(mirror)
	lapped := NewLapped(steepness)
	for _, phase := range []Phase{Cosines, Sines} {
		got := slices.Clone(signal)
		lapped.Forward(got, tiles, phase)
		for _, tile := range tiles {
			alone := make([]float32, tile.Size)
			lapped.Analyze(alone, signal, mirror, tile)
			for bin := range tile.Size {
				var want float64
				for time, x := range signal {
					want += float64(x) * lappedBasis(tile, steepness, phase, bin, time)
				}
				if math.Abs(float64(got[tile.Start+bin])-want) > 1e-5 || phase == Cosines && math.Abs(float64(alone[bin])-want) > 1e-5 {
					t.Fatalf("phase %v, %+v, bin %d: Forward %g, Analyze %g, want %g", phase, tile, bin, got[tile.Start+bin], alone[bin], want)
				}
			}
		}
		lapped.Inverse(got, tiles, phase)
		for i, x := range signal {
			if math.Abs(float64(got[i]-x)) > 1e-5 {
				t.Fatalf("phase %v: sample %d comes back as %g, not %g", phase, i, got[i], x)
			}
		}
	}
}
