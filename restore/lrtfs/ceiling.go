package lrtfs

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
)

// Taking music for noise costs far more than leaving noise in: a Wiener filter does harm once
// it assumes twice the true noise, and gains something with any less. A steady bed of guitars
// has a floor too, well above the noise. So the noise is held under a ceiling that rests only
// on the bands where it shows most plainly, and that rises no further than those bands prove.

// bandFloor is the floor that one band shows.
type bandFloor struct {
	octave, level float64
	share         float64 // of the band's tiles that lie on it
}

// noiseCeiling returns the most, in dB, that the noise is taken to be at each octave.
func noiseCeiling(floors []bandFloor) func(octave float64) float64 {
	const (
		few = 5
		// unrelated, in dB: a floor so far down is another noise, such as dither above the end of a hiss.
		unrelated = 18
	)
	// levelOfFirst returns the usual level of the few floors that rank highest.
	levelOfFirst := func(rank func(bandFloor) float64) float64 {
		ranked := slices.SortedStableFunc(slices.Values(floors), func(a, b bandFloor) int { return cmp.Compare(rank(b), rank(a)) })
		var levels []float64
		for _, floor := range ranked[:min(few, len(ranked))] {
			levels = append(levels, floor.level)
		}
		return median(levels)
	}
	top := levelOfFirst(func(floor bandFloor) float64 { return floor.level })
	floors = slices.DeleteFunc(slices.Clone(floors), func(floor bandFloor) bool { return floor.level < top-unrelated })
	var pure polyline
	for _, floor := range floors {
		if floor.share >= pureShare {
			pure.add(floor.octave, floor.level)
		}
	}
	if len(pure.xs) < leastTrustedRun {
		// Music is in every floor, so a slope among them may be the music's.
		level := levelOfFirst(func(floor bandFloor) float64 { return floor.share })
		return func(float64) float64 { return level }
	}
	pure = pure.despiked()
	trend := provenTrend(pure)
	return func(octave float64) float64 { return max(pure.at(octave), trend(octave)) }
}

// provenTrend continues the levels of pure bands downwards, where they may rise as pink noise does.
func provenTrend(pure polyline) func(octave float64) float64 {
	const (
		leastSpan = 0.4 // octaves, to measure a slope over
		onLine    = 1   // dB
		// A trend goes on for reach times the rise that was seen, less what faint music may have added.
		reach, doubt = 4, 0.5
		pinkRise     = 3 // dB an octave
	)
	// Music and a low-pass both steepen the slope, so the gentlest stretch is the noise's own.
	width := max(leastSpan, (pure.xs[len(pure.xs)-1]-pure.xs[0])/2)
	rise, through, level := math.Inf(1), pure.xs[0], pure.ys[0]
	for first, from := range pure.xs {
		last, _ := slices.BinarySearch(pure.xs, from+width)
		if last == len(pure.xs) {
			break
		}
		xs, ys := pure.xs[first:last+1], pure.ys[first:last+1]
		if _, slope := stat.LinearRegression(xs, ys, nil, false); -slope < rise {
			rise, through, level = -slope, stat.Mean(xs, nil), stat.Mean(ys, nil)
		}
	}
	if math.IsInf(rise, 1) {
		rise = 0
	}
	rise = min(max(rise, 0), mostRise)
	line := func(octave float64) float64 { return level + rise*(through-octave) }
	lowest, highest := through, through
	for i, octave := range pure.xs {
		if math.Abs(pure.ys[i]-line(octave)) <= onLine {
			lowest, highest = min(lowest, octave), max(highest, octave)
		}
	}
	most := line(lowest) + reach*max(min(rise, pinkRise)*(highest-lowest)-doubt, 0)
	return func(octave float64) float64 { return min(line(octave), most) }
}
