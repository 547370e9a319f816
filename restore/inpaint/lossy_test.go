package inpaint

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/csiss/csiss/internal/app/demo"
	"github.com/csiss/csiss/internal/dev/clipper"
)

func TestDetectFindsDropoutsThatNoiseHasFilled(t *testing.T) {
	const rate = 44100
	song, random := demo.Mix(demo.Song(2, rate))[0], rand.New(rand.NewPCG(5, 5))
	want := []Gap{{0, 14000, 14256, true}, {0, 50000, 51200, true}}
	damaged, _ := overwritten([][]float32{song}, want, 0)
	damaged[0] = clipper.Map(damaged[0], func(_ int, x float64) float64 { return x + 0.001*random.NormFloat64() })
	got := detected(t, damaged, rate)
	if !slices.EqualFunc(got, want, func(got, want Gap) bool {
		return got.Dropout && got.Start <= want.Start && got.Start >= want.Start-40 && got.End >= want.End && got.End <= want.End+40
	}) {
		t.Errorf("found %v, want %v", got, want)
	}
}

func TestDetectFindsClicksThatRing(t *testing.T) {
	const rate = 44100
	song := demo.Mix(demo.Song(2, rate))[0]
	pops := make([]float32, len(song))
	var times []int64
	for at := 3001; at < len(pops)-3000; at += 4000 + at%1777 {
		pops[at], times = 3, append(times, int64(at))
	}
	pops = clipper.LowPass(clipper.LowPass(pops, 2122.0/rate), 14000.0/rate)
	gaps := detected(t, [][]float32{clipper.Map(song, func(at int, x float64) float64 { return x + float64(pops[at]) })}, rate)
	for _, at := range times {
		if !slices.ContainsFunc(gaps, func(gap Gap) bool { return gap.Start <= at && gap.End > at+4 }) {
			t.Errorf("the click at %d is not in %v", at, gaps)
		}
	}
}

func TestLookalikesAreLeftAlone(t *testing.T) {
	for seed := range uint64(1) {
		const rate = 44100
		for name, sound := range clipper.Lookalikes(1.5, rate, seed) {
			if gaps := detected(t, [][]float32{sound}, rate); len(gaps) > 0 {
				t.Errorf("%s, seed %d: found %d faults, from %+v on", name, seed, len(gaps), gaps[0])
			}
		}
	}
}
