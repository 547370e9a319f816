package search

import (
	"math"
	"math/rand/v2"
	"testing"
)

// Each segment takes a multiple of its forecast, times the level. Whatever those multiples, the song must end on its budget.
func TestLedgerEndsOnTheBudget(t *testing.T) {
	const segments, budget = 100, 2e6
	random := rand.New(rand.NewPCG(3, 3))
	for name, c := range map[string]struct {
		yield     func(index int) float64
		mostSwing float64 // of the level, after the first sizes are in
	}{
		"as foreseen":      {func(int) float64 { return 1 }, 1.01},
		"scattered":        {func(int) float64 { return math.Exp2(0.4 * random.NormFloat64()) }, 1.6},
		"half as much":     {func(int) float64 { return 0.5 }, 1.01},
		"twice as much":    {func(int) float64 { return 2 }, 1.01},
		"far more at last": {func(index int) float64 { return 1 + 30*float64(index/80) }, math.Inf(1)},
	} {
		shares := make([]float64, segments)
		for i := range shares {
			shares[i] = 1 + random.Float64()
		}
		l := newLedger(shares, budget, tally{}, func(level float64) float64 { return 1 / level })
		sum, least, most := 0, math.Inf(1), 0.0
		for index, planned := range l.planned {
			task := task{bytes: int(planned)}
			if err := l.setTerms(t.Context(), &task, index); err != nil {
				t.Fatal(err)
			}
			size := task.bytes
			if task.fixedNoise {
				size = min(int(c.yield(index)*planned/task.noise), task.limit)
			}
			if task.fixedNoise && index >= 2*lag {
				least, most = min(least, task.noise), max(most, task.noise)
			}
			if float64(task.bytes) < planned/10 {
				t.Errorf("%s: segment %d is left %d of its %.0f bytes", name, index, task.bytes, planned)
			}
			sum += size
			l.close(index, int(planned), size)
		}
		if sum > budget+segments || sum < budget-2*segments || !(most/least <= c.mostSwing) {
			t.Errorf("%s: %d bytes, with levels %.2f times apart", name, sum, most/least)
		}
	}
}
