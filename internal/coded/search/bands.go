package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

const (
	// mostFitted bounds tracks × frames × bands, and so the time and memory of a fit.
	mostFitted = 1 << 20
	// resolvedShare is the part of the time in which frames must resolve a band.
	resolvedShare = 0.3
)

// chooseBands makes bands as narrow as the longer frames can resolve, but wide
// enough that each holds so many bits: it must be worth its place in the model.
// They are widened further if there would be more than most.
func chooseBands(h *payload.Head, bits []float64, bandBits float64, most int) payload.Banding {
	var time [payload.Levels]float64
	for _, frame := range h.Frames {
		time[frame.Level] += float64(int(1) << frame.Level)
	}
	finest := 0
	for kernel.Sum(time[payload.TopLevel-finest:]) < resolvedShare*kernel.Sum(time[:]) {
		finest++
	}
	for ; ; bandBits *= 1.25 {
		widths, coarsest := make([]int, len(bits)), true
		for index := range widths {
			limit := max(payload.Widest(index)-2, 0)
			for widths[index] = min(finest, limit); widths[index] < limit && bits[index] < bandBits*float64(int(1)<<(payload.Widest(index)-widths[index])); {
				widths[index]++
			}
			coarsest = coarsest && widths[index] == limit
		}
		if b := payload.NewBanding(widths); coarsest || b.Bands() <= min(most, payload.MaxBands, mostFitted/h.Tracks()/len(h.Frames)) || math.IsInf(bandBits, 1) {
			return b
		}
	}
}

// finestBands returns a band for each bin of a frame of the given level.
func finestBands(s payload.Shape, level int) payload.Banding {
	widths := make([]int, s.Octaves())
	for index := range widths {
		widths[index] = min(payload.TopLevel-level, payload.Widest(index))
	}
	return payload.NewBanding(widths)
}
