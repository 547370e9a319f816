package gamp

import (
	"slices"

	"github.com/csiss/csiss/decoder/recovery"
)

// A pause is a long run of samples that were all rounded to zero. Its ends are
// left out, as the sound on either side may reach past the nearest sample.
const (
	leastPauseSamples = 32
	pauseMargin       = 4 // samples at each end
	leastPauseSeconds = 0.5
)

// withPauses returns a track's silent spans and its pauses, ascending by their starts.
func withPauses(track recovery.Track, sampleRate int) []recovery.Span {
	spans := slices.Clone(track.Silent)
	for first, end := 0, 0; first < len(track.Values); first = end + 1 {
		for end = first; end < len(track.Values) && track.Values[end] == 0; end++ {
		}
		if end-first < leastPauseSamples {
			continue
		}
		pause := recovery.Span{Start: int(track.Times[first+pauseMargin]), End: int(track.Times[end-1-pauseMargin])}
		if float64(pause.End-pause.Start) >= leastPauseSeconds*float64(sampleRate) {
			spans = append(spans, pause)
		}
	}
	slices.SortFunc(spans, func(a, b recovery.Span) int { return a.Start - b.Start })
	return spans
}
