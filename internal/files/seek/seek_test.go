package seek

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestBeforeLandsCloseInFewReads(t *testing.T) {
	const parts, near = 5000, 4000
	random := rand.New(rand.NewPCG(1, 2))
	for name, c := range map[string]struct {
		size      func(part int) int64
		mostReads int
	}{
		"even":             {func(int) int64 { return 500 + random.Int64N(1000) }, 6},
		"long silence":     {func(part int) int64 { return 10 + 1000*int64(part/4000) }, 24},
		"silent at length": {func(part int) int64 { return 1010 - 1000*int64(min(part/500, 1)) }, 24},
	} {
		starts := []int64{0}
		for part := range parts {
			starts = append(starts, starts[part]+c.size(part))
		}
		for key := int64(0); key < parts; key += 37 {
			reads := 0
			offset := Before(key, Mark{}, Mark{starts[parts], parts}, near, func(offset int64) (int64, bool) {
				reads++
				part, _ := slices.BinarySearch(starts, offset)
				return int64(part), part < parts
			})
			if ahead := starts[key] - offset; ahead < 0 || ahead > 25*near || reads > c.mostReads {
				t.Fatalf("%s: part %d lies %d bytes on, after %d reads", name, key, ahead, reads)
			}
		}
	}
}
