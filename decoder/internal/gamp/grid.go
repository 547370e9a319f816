package gamp

import (
	"math"
	"slices"

	"github.com/csiss/csiss/model"
)

// window describes a view. Held notes want a long window and drum hits a short
// one; the long ones cover only low frequencies, where they gain, for a fraction of the cost.
// Each length and frequency is taken as the nearest power of two, in samples or bins.
type window struct {
	seconds float64
	detail  float64 // Hz up to which each bin has a variance of its own
	top     float64 // Hz up to which the view reaches; one of them must reach allHertz
	weight  float64 // of its estimate, against the others'
}

const allHertz = 1e9

// wideWindows returns windows of equal weight that cover all frequencies.
func wideWindows(detail float64, seconds ...float64) (windows []window) {
	for _, length := range seconds {
		windows = append(windows, window{length, detail, allHertz, 1})
	}
	return windows
}

// grid is a window at a sample rate.
type grid struct {
	framing     model.Framing
	bins        int     // that the view covers
	detailShare float64 // of those, that stand alone
	priorWeight float64
}

func newGrids(windows []window, sampleRate int) (grids []grid) {
	for _, w := range windows {
		framing := model.NewFraming(sampleRate, w.seconds, overlap)
		binHertz := float64(sampleRate) / float64(framing.Size)
		bins := 1 + min(1<<int(math.Round(math.Log2(max(w.top/binHertz, leastSingle)))), framing.Size/2)
		if g := (grid{framing, bins, w.detail / binHertz / float64(bins-1), w.weight}); !slices.Contains(grids, g) {
			grids = append(grids, g)
		}
	}
	return grids
}

func (g grid) bands() *bands { return newBands(g.bins, min(g.detailShare, 1)) }
