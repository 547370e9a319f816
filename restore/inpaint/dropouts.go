package inpaint

import (
	"math"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// ditherPeak is how far from zero the samples of a silence may lie: three
	// steps of 16 bits.
	ditherPeak = 3.0 / (1 << 15)
	// Shorter dropouts are found as clicks.
	shortestDropoutSeconds = 0.0005
	shortestDropoutFrames  = 8
	shortestRestSeconds    = 0.015
)

// findDropouts returns the silent or frozen runs that interrupt a sound, and all the silent ones.
func findDropouts(x []float32, sampleRate int) (dropouts, silences []span) {
	rate := float64(sampleRate)
	shortest := max(int(shortestDropoutSeconds*rate), shortestDropoutFrames)
	for start := 0; start < len(x); {
		frozen, quiet := start+1, start
		for frozen < len(x) && x[frozen] == x[start] {
			frozen++
		}
		for quiet < len(x) && abs(x[quiet]) <= ditherPeak {
			quiet++
		}
		end := max(frozen, quiet)
		if length := end - start; length >= shortest && float64(length) <= LongestFill*rate && interrupts(x, start, end, sampleRate) {
			dropouts = append(dropouts, span{int64(start), int64(end)})
		}
		if quiet-start >= shortest {
			silences = append(silences, span{int64(start), int64(quiet)})
		}
		start = end
	}
	return dropouts, silences
}

// interrupts tells whether the flat run x[start:end] is a hole in a sound, and
// not a rest, a clipped peak or a part of the waveform.
func interrupts(x []float32, start, end, sampleRate int) bool {
	near, far := max(sampleRate/500, 4), max(sampleRate/40, 16)
	if start < near || end+near > len(x) {
		return false
	}
	before, after := x[max(start-far, 0):start], x[end:min(end+far, len(x))]
	value := x[start]
	var wobble float32 = 1.0 / (1 << 16)
	for _, y := range x[start:end] {
		wobble = max(wobble, abs(y-value))
	}
	// A sound that ends by itself dies away first, and a new one is unlike it in level.
	levels := [2]float32{typical(before), typical(after)}
	quieter, louder := min(levels[0], levels[1]), max(levels[0], levels[1])
	last, first := rms(before[len(before)-near:]), rms(after[:near])
	if quieter < 16*wobble || quieter < louder/8 || last < levels[0]/8 || first < levels[1]/8 {
		return false
	}
	if max(abs(x[start-1]-value), abs(x[end]-value)) < max(8*wobble, quieter/30, 3*finestStep(before)) {
		return false // it joins the waveform smoothly
	}
	// What is long enough for a rest must cut the sound off, where a note is released.
	if float64(end-start) > shortestRestSeconds*float64(sampleRate) && last < levels[0]/2 && abs(x[start-1]-value) < levels[0]/8 {
		return false
	}
	if sign := float32(math.Copysign(1, float64(value))); abs(value) > ditherPeak && sign*x[start-1] < abs(value) && sign*x[end] < abs(value) {
		extreme := true
		for _, y := range x[start-len(before) : end+len(after)] {
			extreme = extreme && sign*y <= abs(value)+ditherPeak
		}
		if extreme {
			return false // clipping
		}
	}
	// Pulse waves, staircases and coarsely quantised sound are flat all the time.
	if abs(value) > ditherPeak {
		return max(flatShare(before), flatShare(after)) < 0.1
	}
	return flatShare(before) < 0.25 || flatShare(after) < 0.25
}

// finestStep returns the least change between neighbours: a quiet sound that is
// coarsely quantised lingers at zero, and leaves it by one such step.
func finestStep(x []float32) (finest float32) {
	for t := 1; t < len(x); t++ {
		if step := abs(x[t] - x[t-1]); step > 0 && (step < finest || finest == 0) {
			finest = step
		}
	}
	return finest
}

// flatShare returns the share of samples that equal the one before.
func flatShare(x []float32) float64 {
	count := 0
	for t := 1; t < len(x); t++ {
		if x[t] == x[t-1] || max(abs(x[t]), abs(x[t-1])) <= ditherPeak {
			count++
		}
	}
	return float64(count) / float64(len(x))
}

func rms[T kernel.Float](x []T) T {
	return T(math.Sqrt(float64(kernel.Dot(x, x)) / float64(max(len(x), 1))))
}

func abs[T kernel.Float](x T) T { return max(x, -x) }
