package search

import (
	"math"

	"github.com/csiss/csiss/internal/coded/num"
)

// secantSearch searches for the setting at which a payload just meets its aim.
type secantSearch[T any] struct {
	first, least, most int
	// slope is about how the margin changes with the setting. Its sign must be right.
	slope float64
	// tolerance is the margin that is close enough.
	tolerance float64
}

// mostTrials ends a search that has found anything acceptable.
const mostTrials = 10

// solve returns the result with the least margin that is not negative. If there is
// none it returns the last one tried, at the end of the range, and false.
func (d secantSearch[T]) solve(try func(setting int) (result T, margin float64, err error)) (T, bool, error) {
	var best T
	bestMargin := math.Inf(1)
	low, high := d.least-1, d.most+1 // the answer lies strictly between
	setting, lastSetting, lastMargin := d.first, 0, 0.0
	for trial := 1; ; trial++ {
		result, margin, err := try(setting)
		if err != nil {
			return best, false, err
		}
		if margin >= 0 && margin < bestMargin {
			best, bestMargin = result, margin
		}
		if (margin >= 0) == (d.slope > 0) {
			high = setting
		} else {
			low = setting
		}
		found := bestMargin < math.Inf(1)
		switch {
		case found && (bestMargin <= d.tolerance || high-low <= 1 || trial >= mostTrials):
			return best, true, nil
		case high-low <= 1:
			return result, false, nil
		}
		if change := (margin - lastMargin) / float64(setting-lastSetting) / d.slope; trial > 1 && !math.IsNaN(change) {
			d.slope *= min(max(change, 0.3), 2) // noise must not turn it round, nor flatten it at once
		}
		lastSetting, lastMargin = setting, margin
		span := float64(d.most - d.least)
		if move := (min(d.tolerance/2, 0.25) - margin) / d.slope; !math.IsNaN(move) {
			setting += int(min(max(move, -span), span))
		}
		if bracketed := low >= d.least && high <= d.most; bracketed && (setting <= low || setting >= high) || trial >= mostTrials {
			setting = (low + high) / 2
		}
		setting = num.Clamp(setting, low+1, high-1)
	}
}

// marginOctaves is the margin of a payload under a limit on its bytes.
func marginOctaves(size, limit int) float64 {
	return math.Log2((float64(limit) + 0.5) / (float64(size) + 0.5))
}
