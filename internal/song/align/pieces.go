package align

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/dsp/kernel"
)

// passage is the length, in coarse samples, of what is compared at a time: 1 to 2 s. Two clocks hardly part in that.
const passage = 4096

// piece is a stretch of the master, in frames, that runs through the stems without a jump.
type piece struct {
	from, to int64
	delay    int64 // in its middle
}

// lead is a delay at which the stems may lie, in coarse samples, and how each passage of the master bears it out.
type lead struct {
	delay, at int // and the passage in which it was found
	heights   []float64
	delays    []int
}

// reach returns how far from the lead's delay a passage may lie: by a stem's latency, and as the clocks part.
func (l lead) reach(i int) int {
	const latency = 96
	return latency + int(MaxClock*passage*math.Abs(float64(i-l.at)))
}

// support is what a peak's height says for its delay. Chance gives about 4.
func support(height float64) float64 { return math.Log(max(height/5, 1)) }

// findPieces cuts the master where it was edited. Mostly there is one piece.
func (f *finder) findPieces(ctx context.Context, given *float64) {
	const spread, further = 8, 24 // passages that are searched for all over the stems
	count := max(len(f.whole)/passage, 1)
	leastEnergy := 0.01 * kernel.Energy(f.whole) / float64(count)
	var leads []lead
	add := func(found []lead) {
		known := len(leads)
		for _, l := range found {
			if !slices.ContainsFunc(leads, func(k lead) bool { return abs(k.delay-l.delay) <= k.reach(l.at) }) {
				leads = append(leads, l)
			}
		}
		_ = f.each(ctx, len(leads)-known, func(i int) error { f.test(&leads[known+i], count); return nil })
	}
	unplaced := func() (passages []int) {
		for i := range count {
			sounds := kernel.Energy(excerpt(f.whole, i*passage, passage)) > leastEnergy
			if sounds && !slices.ContainsFunc(leads, func(l lead) bool { return l.heights != nil && l.heights[i] > ChancePeak }) {
				passages = append(passages, i)
			}
		}
		return passages
	}
	all, settled := unplaced(), false
	if given != nil {
		add([]lead{{delay: int(*given * float64(f.master.SampleRate) / float64(f.factor)), at: count / 2}})
		// Loops would hide a cut from the passages, but the ends would show it.
		settled = abs(len(f.whole)-leads[0].delay-len(f.sum)) < passage/2
	}
	if !settled {
		add(f.search(ctx, thin(all, spread)))
	}
	add([]lead{{at: count / 2}})
	add(f.search(ctx, thin(unplaced(), further)))
	if ctx.Err() != nil {
		f.pieces = []piece{{0, f.master.Frames, 0}}
		return
	}
	if f.pieces = f.cut(leads, route(leads, count)); !f.areEdits(f.pieces) {
		f.pieces = f.cut(leads, slices.Repeat([]int{bestLead(leads)}, count))
	}
}

// bestLead returns the one that the whole master bears out best.
func bestLead(leads []lead) (best int) {
	most := -1.0
	for i, l := range leads {
		sum := 0.0
		for _, height := range l.heights {
			sum += support(height) + height/100
		}
		if sum > most {
			best, most = i, sum
		}
	}
	return best
}

// thin returns up to so many of some values, evenly spread.
func thin(values []int, count int) (kept []int) {
	for i := range min(count, len(values)) {
		kept = append(kept, values[(2*i+1)*len(values)/(2*min(count, len(values)))])
	}
	return kept
}

func abs(x int) int { return max(x, -x) }

// search looks for some passages of the master in the stems, as far off as a lead-in and edits could put them.
func (f *finder) search(ctx context.Context, passages []int) []lead {
	const mostSeconds, peaks = 180, 2 // music that repeats has several
	second := max(f.master.SampleRate/f.factor, 1)
	reach := min((MaxOffsetSeconds+1)*second+abs(len(f.whole)-len(f.sum)), mostSeconds*second)
	found := make([][]lead, len(passages))
	_ = f.each(ctx, len(passages), func(n int) error {
		start := passages[n] * passage
		from, to := max(start-reach, -passage/2), min(start+reach, len(f.sum)-passage/2)
		if from >= to {
			return nil
		}
		values := Correlate(excerpt(f.sum, from, to-from+passage), excerpt(f.whole, start, passage), true)
		for i := range peaks {
			// The best is tried even if it is faint: the other passages may bear it out.
			if at, height := kernel.PeakAt(values); height > ChancePeak || i == 0 && height > ChancePeak*0.7 {
				found[n] = append(found[n], lead{delay: start - from - at, at: passages[n]})
				clear(values[max(at-passage/32, 0):min(at+passage/32, len(values))])
			}
		}
		return nil
	})
	return slices.Concat(found...)
}

// test looks for each passage near a lead.
func (f *finder) test(l *lead, count int) {
	l.heights, l.delays = make([]float64, count), make([]int, count)
	for i := range count {
		reach := l.reach(i)
		around := max(reach, passage/2) // which tells what chance gives
		values := Correlate(excerpt(f.sum, i*passage-l.delay-around, passage+2*around), excerpt(f.whole, i*passage, passage), true)
		at, height := kernel.PeakAt(values[around-reach : around+reach+1])
		l.heights[i], l.delays[i] = height, l.delay+reach-at
	}
}

// route returns, for each passage, its lead on the best way through the master, by Viterbi's search.
func route(leads []lead, count int) []int {
	const jump = 1.2 // what an edit must gain: about one clear passage
	scores, came := make([]float64, len(leads)), make([][]int, count)
	for i := range count {
		best := slices.Index(scores, slices.Max(scores))
		top := scores[best]
		for k, l := range leads {
			if came[i] = append(came[i], k); top-jump > scores[k] {
				came[i][k], scores[k] = best, top-jump
			}
			scores[k] += support(l.heights[i])
		}
	}
	way := make([]int, count)
	for i, k := count-1, slices.Index(scores, slices.Max(scores)); i >= 0; i-- {
		way[i], k = k, came[i][k]
	}
	return way
}

// cut returns the pieces of a way. Each has the median of its clear passages' delays.
func (f *finder) cut(leads []lead, way []int) (pieces []piece) {
	frames := int64(passage * f.factor)
	for from, to := 0, 0; from < len(way); from = to {
		l := leads[way[from]]
		var delays []int
		for to = from; to < len(way) && way[to] == way[from]; to++ {
			if l.heights[to] > ChancePeak {
				delays = append(delays, l.delays[to])
			}
		}
		if slices.Sort(delays); len(delays) > 0 {
			l.delay = delays[len(delays)/2]
		}
		pieces = append(pieces, piece{int64(from) * frames, int64(to) * frames, int64(l.delay * f.factor)})
	}
	pieces[len(pieces)-1].to = f.master.Frames
	return pieces
}

// areEdits tells edits from stems that lie apart and take turns at being loudest:
// at each edit some one stem must be clearly at one delay before it, and at the other after.
func (f *finder) areEdits(pieces []piece) bool {
	for i := 1; i < len(pieces); i++ {
		before, after := pieces[i-1], pieces[i]
		prefers := func(s Stem, p piece, delay int64) bool {
			own := f.height(s, p, p.delay)
			return own > ChancePeak && own > 1.3*f.height(s, p, delay)
		}
		if !slices.ContainsFunc(f.Stems, func(s Stem) bool { return prefers(s, before, after.delay) && prefers(s, after, before.delay) }) {
			return false
		}
	}
	return true
}

// height returns the root mean square of one stem's peaks near a delay, in some passages of a piece.
func (f *finder) height(s Stem, p piece, delay int64) float64 {
	const passages, around = 8, passage / 2
	reach := min(lead{}.reach(int(p.to-p.from)/f.factor/passage/2), around)
	var heights []float64
	for _, start := range s.Levels.loud(p.from-p.delay, p.to-p.delay, passage*f.factor, passages) {
		start += p.delay
		stem := decimate(mono(s.Clip, start-delay-int64(around*f.factor), (passage+2*around)*f.factor), f.factor)
		_, height := kernel.PeakAt(Correlate(stem, excerpt(f.whole, int(start)/f.factor, passage), true)[around-reach : around+reach+1])
		heights = append(heights, height)
	}
	return math.Sqrt(kernel.Dot(heights, heights) / float64(cmp.Or(len(heights), 1)))
}
