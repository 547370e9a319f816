package declip

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// A curve is undone only if it is plain and strong: instruments bend their own
// waveforms a little, and a master's gentle saturation is meant. The limits were
// set between clean stems and limited mixes, and the same through tanh and atan.
const (
	leastCurveGain = 0.1 // dB of likelihood, a sample
	leastTopSlope  = 2   // of the inverse near the top, on the side that is bent most
	mostSlopeFall  = 0.8 // from the steepest slope so far, on the way to the top
	// gentlestSaturation is the distortion, in dB of the signal, under which a curve is left alone.
	gentlestSaturation = -20
)

// findSaturation returns the inverse of the curve that bent a signal, and by how
// many dB that lowered its tops, or nil. Samples that clip are left out.
func findSaturation(signal []float32, clipping Channel) (inverse *curve, lowering float64) {
	var tops [2]float32
	for i := range tops {
		// The curve must end where there are still samples to learn it from.
		tops[i] = highQuantile(signal, signOf(i))
		if side := clipping.side(i); side.Level > 0 {
			tops[i] = min(tops[i], side.Level-side.Blur)
		}
		if !(tops[i] > 0) {
			return nil, 0
		}
	}
	if !(pileUp{level: tops[0], width: tops[0] / 16}).lobes(signal, 1).varied() {
		return nil, 0
	}
	fitted, gain := fitCurve(signal, tops[0], tops[1])
	if !(gain >= leastCurveGain) {
		return nil, 0
	}
	var steepest float64
	for _, direction := range []int{1, -1} {
		var slope float64
		for i := range sideKnots - 1 { // the last knots have few samples
			next := fitted.slopes[sideKnots+direction*i]
			if next < mostSlopeFall*slope {
				return nil, 0
			}
			slope = max(slope, next)
		}
		steepest = max(steepest, slope)
	}
	// The distortion is what a change of gain does not account for.
	undone := slices.Clone(signal)
	fitted.apply(undone)
	var cross, own, other float64
	for t, y := range signal {
		x := float64(undone[t])
		cross, own, other = cross+x*float64(y), own+float64(y)*float64(y), other+x*x
	}
	distortion := 10 * math.Log10(1-cross*cross/(own*other))
	if !(steepest >= leastTopSlope && distortion >= gentlestSaturation) {
		return nil, 0
	}
	last := curveSlopes - 1
	return &fitted, 20 * math.Log10((fitted.values[last]-fitted.values[0])/(fitted.knots[last]-fitted.knots[0]))
}

// highQuantile returns the magnitude that one sample in 1,000 passes on a side, but at most 99 % of the peak.
func highQuantile(signal []float32, sign float32) float32 {
	if len(signal) == 0 {
		return 0
	}
	heights := make([]float32, len(signal))
	kernel.Scale(heights, signal, sign)
	peak := usualPeak(signal)
	heights = slices.DeleteFunc(heights, func(x float32) bool { return x < peak/4 })
	if len(heights) <= len(signal)/1000 {
		return 0
	}
	return min(nthGreatest(heights, len(signal)/1000+1), 0.99*slices.Max(heights))
}
