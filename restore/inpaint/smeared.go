package inpaint

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/autoreg"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// A codec fills a dropout with its noise, so that the run is only nearly flat.
// Music has such runs too. One counts if it cuts into the sound, stands alone,
// and both sides predict something much louder in its place. The limits
// were set on dropouts after AAC and MP3, against clean stems and speech.
const (
	shortestSmearSeconds = 0.0015
	besideSeconds        = 0.012 // over which the sound beside a run is measured
	aloneSeconds         = 0.04  // a low voice or a brass note has a quiet run in every period
	// smearDepth is the level of the sound beside a run over that within it.
	smearDepth = 8
	// A codec blurs each edge over a few samples, which are lost too.
	smearMarginSeconds = 0.0001
	// longestFilled is a little more than the window of MP3 or AAC, in samples.
	longestFilled = 2560
	// leastMissing is what the prediction must add to a run, as a share of the level beside it.
	leastMissing = 0.3
	// leastCut is the prediction error at a run's edge over the RMS, and the peak, of that beside it.
	// Music gives up to 4.4.
	leastCut, leastCutOverPeak = 7, 1.8
	// faintestCut, as a share of the level, keeps the rounding of a synthesised sound from counting.
	faintestCut = 0.02
	// lastingShare of its level is what a sound keeps right up to an edge that shows no cut.
	lastingShare = 0.4
)

// findSmeared returns the nearly flat runs that interrupt a sound, apart from the
// known ones. A plain one is cut at both ends. A faint one is cut at one, as a
// dropout that ends at a zero crossing is, but also a note that restarts.
// lulls are all the nearly flat runs that are long enough for a rest.
func findSmeared(signal []float32, sampleRate int, known []span) (plain, faint, lulls []span) {
	rate, x := float64(sampleRate), widened(signal)
	// Within a shorter run, the prediction error of one edge would reach the other.
	shortest, beside := max(int(shortestSmearSeconds*rate), 2*clickOrder), max(int(besideSeconds*rate), 4*clickOrder)
	var runs []span
	for t := 2 * beside; t+shortest+2*beside < len(x); t += shortest / 2 {
		value := kernel.Sum(x[t:t+shortest]) / float64(shortest)
		if level := spread(x[t-beside:t], value); level > 16*ditherPeak && smearDepth*spread(x[t:t+shortest], value) < level {
			run := span{int64(t - flatReach(x, t-1, -1, value, level)), int64(t + flatReach(x, t, 1, value, level))}
			runs, t = append(runs, run), max(t, int(run.end))
		}
	}
	cuts := map[span]int{}
	runs = slices.DeleteFunc(merged(runs), func(run span) bool {
		if run.length() >= shortest && float64(run.length()) <= LongestFill*rate {
			cuts[run] = cutEdges(x, run, beside)
		}
		if float64(run.length()) > shortestRestSeconds*rate || cuts[run] > 0 && float64(run.length()) > edgeSeconds*rate {
			lulls = append(lulls, run)
		}
		return cuts[run] == 0
	})
	margin := int64(smearMarginSeconds*rate) + 1
	for i, run := range runs {
		alike := func(other span) bool {
			return max(other.start-run.end, run.start-other.end) < int64(aloneSeconds*rate) && 2*other.length() > run.length()
		}
		if len(within(known, run)) > 0 || slices.ContainsFunc(runs[max(i-4, 0):i], alike) || slices.ContainsFunc(runs[i+1:min(i+5, len(runs))], alike) {
			continue
		}
		if lost := (span{run.start - margin, run.end + margin}); cuts[run] == 2 {
			plain = append(plain, lost)
		} else {
			faint = append(faint, lost)
		}
	}
	return plain, faint, lulls
}

// spread returns the RMS distance of x from a value.
func spread(x []float64, value float64) float64 {
	count := float64(max(len(x), 1))
	return math.Sqrt(max(kernel.Dot(x, x)/count-2*value*kernel.Sum(x)/count+value*value, 0))
}

// flatReach returns for how many samples, from t on in a direction, x stays near
// a value: the most likely change from a faint noise to a sound of a level.
func flatReach(x []float64, t, direction int, value, level float64) (reach int) {
	const giveUp = 40 // nats under the best
	var ratio, best float64
	for n := 1; t >= 0 && t < len(x) && ratio > best-giveUp; n, t = n+1, t+direction {
		distance := (x[t] - value) / level
		if ratio += math.Log(smearDepth) - distance*distance*(smearDepth*smearDepth-1)/2; ratio > best {
			best, reach = ratio, n
		}
	}
	return reach
}

// cutEdges returns at how many of its ends a nearly flat run is cut out of the sound: 0 if it is no hole.
func cutEdges(x []float64, run span, beside int) (cuts int) {
	start, end, length := int(run.start), int(run.end), run.length()
	if start < 2*beside || end+2*beside > len(x) {
		return 0
	}
	value := kernel.Sum(x[start:end]) / float64(length)
	before, after := spread(x[start-beside:start], value), spread(x[end:end+beside], value)
	level := min(before, after)
	if level < max(before, after)/4 || level < smearDepth*spread(x[start:end], value) {
		return 0
	}
	// A codec's noise clings to the edges. What sounds on through a long run is another instrument.
	if length >= longestFilled && level < smearDepth*smearDepth*spread(x[start+length/3:end-length/3], value) {
		return 0
	}
	around := slices.Clone(x[start-2*beside : end+2*beside])
	if math.Abs(value) > 0.8*kernel.MaxAbs(around) {
		return 0 // clipping
	}
	from, to := 2*beside, 2*beside+length
	// A run takes in a slow zero crossing beside it, so its true edges may lie well inside.
	const outward = 16
	inward := min(length/3, beside/8)
	sides := [][]float64{around[:from-outward], around[to+outward:]}
	residual := autoreg.Burg(clickOrder, sides...).Residual(around)
	cut := func(first, end, side int) bool {
		usual := residual[side : side+beside]
		// The edges of a pulse wave are as sharp, and a click is louder than the sound.
		return kernel.MaxAbs(residual[first:end]) > max(leastCut*rms(usual), leastCutOverPeak*kernel.MaxAbs(usual), faintestCut*level) &&
			kernel.MaxAbs(around[first:end]) < 1.5*max(kernel.MaxAbs(sides[0]), kernel.MaxAbs(sides[1]))
	}
	cutsIn, cutsOut := cut(from-outward, from+inward, from-outward-beside), cut(to-inward, to+outward, to+3*outward)
	// A note may begin as sharply, but the one before it dies away first.
	arrives := spread(around[from-2*inward:from], value) > lastingShare*before
	leaves := spread(around[to:to+2*inward], value) > lastingShare*after
	switch {
	case cutsIn && cutsOut:
		cuts = 2
	case cutsIn && leaves, cutsOut && arrives:
		cuts = 1
	default:
		return 0
	}
	autoreg.Burg(beside/2, sides...).Interpolate(around, from, to)
	// Of a long run, only the ends can be predicted.
	known := min(length, beside) / 2
	missing := math.Hypot(spread(around[from:from+known], value), spread(around[to-known:to], value)) / math.Sqrt2
	if missing < leastMissing*level {
		return 0
	}
	return cuts
}
