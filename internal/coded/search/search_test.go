package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

func TestTrellisFindsTheCheapestPath(t *testing.T) {
	const length = 12
	random := rand.New(rand.NewPCG(2, 2))
	for range 20 {
		first, costs := random.IntN(payload.States), make([][4]float32, length)
		var search viterbi
		search.start(first)
		for i := range costs {
			for subset := range costs[i] {
				costs[i][subset] = float32(random.IntN(100))
			}
			search.extend(&[4]int32{0, 1, 0, 1}, &costs[i])
		}
		price := func(parity func(i int) int) (sum float32) {
			for i, state := 0, first; i < length; i, state = i+1, payload.NextState(state, parity(i)) {
				sum += costs[i][2*(state&1)+parity(i)]
			}
			return sum
		}
		path := search.path(nil)
		got := price(func(i int) int { return int(path[i]) })
		for all := range 1 << length {
			if other := price(func(i int) int { return all >> i & 1 }); other < got {
				t.Fatalf("the path costs %g, another %g", got, other)
			}
		}
	}
}

// A stem that plays alone has next to no error, and must not get a scale that the format cannot hold.
func TestScaleRatiosAreBounded(t *testing.T) {
	b, ratios := balance{importance: []float64{1, 1, 1}}, []float64{1, 1, 1}
	for range 30 {
		b.reweight(ratios, []float64{1, 0.25, 1e-20})
	}
	for source, want := range []float64{1, 0.5, 1 / mostScaleRatio} {
		if math.Abs(ratios[source]/want-1) > 1e-3 {
			t.Errorf("source %d has a ratio of %g, want %g", source, ratios[source], want)
		}
	}
}

func TestMaskFollowsTheExcitation(t *testing.T) {
	s, edges := payload.Shape{SampleRate: 48000}, make([]int, 257)
	for i := range edges {
		edges[i] = 64 * i
	}
	const tone = 10 // about 1 kHz
	m, powers, masks := payload.NewMasker(s, edges, evenMasking), slices.Repeat([]float32{leastPower}, 256), num.Grid[float32](2, 256)
	for i, power := range []float32{1e6, 1e8} {
		powers[tone] = power
		m.Set(masks[i], powers)
	}
	if rise := 20 * math.Log10(float64(masks[1][tone]/masks[0][tone])); math.Abs(rise-20*float64(evenMasking.Exponent)/payload.ExponentSteps) > 0.6 {
		t.Errorf("20 dB more of a tone raise its mask by %.1f dB", rise)
	}
	if mask := masks[1]; !(mask[tone] > mask[tone+2] && mask[tone+2] > mask[tone-2] && mask[200] == masks[0][200]) {
		t.Errorf("the mask does not fall off slowly upwards and quickly downwards: %g", mask[tone-3:tone+4])
	}
}
