package declip

import (
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// pileUp is a heap near the top of a signal's histogram: what is left of flat
// tops after a codec or a filter. The zero pileUp is none.
type pileUp struct {
	level, width float32 // its centre, and how far it reaches to each side
	contrast     float64 // its density over that just under it
	evidence     float64 // the log-likelihood ratio of that, in nats
}

const (
	histogramBins = 512
	// widestPileUp, as a share of the level, is what MP3 at 64 kbps leaves of a clipped mix.
	widestPileUp = 0.16
	// leastContrast is what counts as a heap at all.
	leastContrast = 1.3
)

// usualPeak returns the greatest magnitude but for a few loud clicks.
func usualPeak(signal []float32) float32 {
	peaks := []float32{0}
	for piece := range slices.Chunk(signal, max(len(signal)/256, 1)) {
		peaks = append(peaks, kernel.MaxAbs(piece))
	}
	slices.Sort(peaks)
	return peaks[len(peaks)*63/64]
}

// findPileUp returns the most evident pile-up of the samples that have a sign.
func findPileUp(signal []float32, sign float32) (best pileUp) {
	binWidth := 1.25 * usualPeak(signal) / histogramBins
	if !(binWidth > 1e-30) {
		return best
	}
	var below [histogramBins + 2]float64 // how many samples lie under each bin
	scale := sign / binWidth
	for _, x := range signal {
		if bin := x * scale; bin > 0 {
			below[int(min(bin, histogramBins))+1]++
		}
	}
	for bin := range histogramBins + 1 {
		below[bin+1] += below[bin]
	}
	for centre := histogramBins / 8; centre < histogramBins; centre++ {
		for half := 1; float64(half) <= widestPileUp*float64(centre) && centre+half <= histogramBins; half += 1 + half/3 {
			low, high := centre-half, centre+half
			count, above := below[high]-below[low], below[histogramBins+1]-below[high]
			// The floor is measured widely, so that one step of a quantiser is no heap.
			reach := max(2*half, centre/12)
			expected := (below[low] - below[low-reach] + 1) * float64(2*half) / float64(reach)
			if count < leastContrast*expected || above > count/4 {
				continue
			}
			if evidence := count*math.Log(count/expected) - count + expected; evidence > best.evidence {
				best = pileUp{float32(centre) * binWidth, float32(half) * binWidth, count / expected, evidence}
			}
		}
	}
	return best
}

// Sines, organs and square waves pile up too. These limits part them from
// clipping; they were set on clean stems, synthesised tones and limited mixes.
const (
	leastLobes           = 12
	leastClippedContrast = 2
	// mostWidening is how much wider the tops may be at three times the depth.
	// A parabola is √3 times wider, and clipping after a codec up to 1.37.
	mostWidening = 1.38
	// leastDutySpread is between the lobes' flat shares. One waveform has the
	// same at any pitch.
	leastDutySpread = 0.2
	// leastFlankRatio is between the lobes' slow and quick flanks. Those of a
	// filtered square wave are all alike.
	leastFlankRatio = 1.8
	// leastLobeLength, in samples, is above white noise's, which has no waveform to go by.
	leastLobeLength = 1.8
	// leastMiddleShare is of the samples between the lobes and silence, to those
	// in the lobes. A square wave in noise has next to none.
	leastMiddleShare = 0.1
	// coarsestStep, as a share of the level, is where a quantiser makes any top flat.
	coarsestStep = 0.01
)

// lobeShapes describes the lobes that reach a pile-up. A lobe is a run of
// samples beyond half the level.
type lobeShapes struct {
	count                            int
	widening, dutySpread, flankRatio float64
}

// lobes returns the zero value where their shapes can tell nothing.
func (p pileUp) lobes(signal []float32, sign float32) lobeShapes {
	if p.level == 0 {
		return lobeShapes{}
	}
	depth := min(max(1.5*p.width, p.level/64), p.level/8)
	var duties, flanks []float64
	var tops, shoulders, lengths, inLobes, middle float64
	var previous float32
	step := p.level
	var length, top, shoulder float64 // of the present lobe
	for _, x := range signal {
		if x *= sign; x > p.level/2 {
			length, inLobes = length+1, inLobes+1
			if change := abs(x - previous); change > 0 && min(x, previous) > 0.75*p.level {
				step = min(step, change)
			}
			previous = x
			if x > p.level-3*depth {
				shoulder++
			}
			if x > p.level-depth {
				top++
			}
			continue
		}
		if x > p.level/8 {
			middle++
		}
		if top > 0 {
			// A sample more on each count keeps the rounding of short lobes from passing for variety.
			duties, flanks = append(duties, (top+1)/(length+1)), append(flanks, length-top+2)
			tops, shoulders, lengths = tops+top, shoulders+shoulder, lengths+length
		}
		length, top, shoulder = 0, 0, 0
	}
	if len(duties) == 0 || lengths < leastLobeLength*float64(len(duties)) || middle < leastMiddleShare*inLobes || step > coarsestStep*p.level {
		return lobeShapes{}
	}
	lowDuty, highDuty := deciles(duties)
	quick, slow := deciles(flanks)
	return lobeShapes{len(duties), shoulders / tops, highDuty - lowDuty, slow / quick}
}

// varied tells whether the lobes are unlike each other, as those of a held note are not.
func (s lobeShapes) varied() bool {
	return s.count >= leastLobes && s.dutySpread >= leastDutySpread && s.flankRatio >= leastFlankRatio
}

// clipped tells whether the pile-up is of flat tops.
func (p pileUp) clipped(signal []float32, sign float32) bool {
	lobes := p.lobes(signal, sign)
	return p.contrast >= leastClippedContrast && lobes.varied() && lobes.widening <= mostWidening
}

// limited tells whether many peaks just touch a level and are round there, as a limiter leaves them.
func limited(signal []float32, level, sign float32) bool {
	const leastTouches, leastWidening = 30, 1.6
	lobes := pileUp{level: level}.lobes(signal, sign)
	return lobes.count >= leastTouches && lobes.widening >= leastWidening
}

// deciles sorts values, and returns the first and the last decile.
func deciles(values []float64) (low, high float64) {
	slices.Sort(values)
	return values[len(values)/10], values[len(values)*9/10]
}
