package inpaint

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"
)

// A gate, or a synthesiser that plays staccato, cuts holes that are just like dropouts, one by
// one. Together they differ: they keep time, or fill much of it, or come only where the sound is faint.

// rest is a stretch of silence or near silence, of any length and cause.
type rest struct {
	span
	before float32 // the level of the sound that it ends
	faint  bool    // that level is among the lowest around
	silent bool    // and not only much quieter
	gated  bool
}

// isLike tells whether a rest has roughly the length of a hole.
func (r rest) isLike(hole span) bool {
	return r.length() <= 4*hole.length() && 4*r.length() >= hole.length()
}

// measureRests returns the runs that start in a part of a signal as rests, and the levels of the sound between them.
func measureRests(x []float32, sampleRate int, part span, runs []span) (rests []rest, levels []float32) {
	length, from := int64(max(sampleRate/100, 8)), part.start
	soundUpTo := func(end int64) {
		for ; from+length <= min(end, part.end); from += length {
			levels = append(levels, rms(x[from:from+length]))
		}
	}
	for _, run := range runs {
		soundUpTo(run.start)
		if from = max(from, run.end); run.start >= part.start && run.start < part.end {
			// In sound that is hardly above the dither, silences mean nothing.
			if before := rms(x[max(run.start-length, 0):run.start]); before > 4*ditherPeak {
				rests = append(rests, rest{span: run, before: before, silent: abs(x[(run.start+run.end)/2]) <= ditherPeak})
			}
		}
	}
	soundUpTo(part.end)
	return rests, levels
}

// faintShare of the sound counts as faint.
const faintShare = 0.25

// restsOf returns the rests of a channel's stretches, judged.
func restsOf(stretches []stretch, sampleRate int) (rests []rest) {
	for i, s := range stretches {
		if s.rests == nil {
			continue
		}
		var levels []float32
		for _, other := range nearby(stretches, i) {
			levels = append(levels, other.levels...)
		}
		slices.Sort(levels)
		for _, r := range s.rests {
			r.faint = levels != nil && r.before < levels[int(faintShare*float64(len(levels)))]
			rests = append(rests, r)
		}
	}
	for i, r := range rests {
		rests[i].gated = gated(r.span, rests, sampleRate)
	}
	return rests
}

// restsWithin returns those of some ordered rests that touch a span.
func restsWithin(rests []rest, s span) []rest {
	first, _ := slices.BinarySearchFunc(rests, s.start, func(r rest, t int64) int { return cmp.Compare(r.end, t) })
	end, _ := slices.BinarySearchFunc(rests, s.end+1, func(r rest, t int64) int { return cmp.Compare(r.start, t) })
	return rests[first:max(first, end)]
}

// dropGates takes the rests that are meant, and their edges, out of what was found in a channel.
func dropGates(stretches []stretch, sampleRate int) {
	rests := restsOf(stretches, sampleRate)
	// A gate that shows in most rests around has cut the others too.
	isGate := func(hole span) bool {
		balance, reach := 0, int64(2*sampleRate)
		for _, r := range restsWithin(rests, span{hole.start - reach, hole.end + reach}) {
			// Far briefer silences say nothing of a hole that is itself too brief for a rest.
			if r.gated && (4*r.length() >= hole.length() || float64(hole.length()) > shortestRestSeconds*float64(sampleRate)) {
				balance++
			} else if r.silent && !r.gated {
				balance--
			}
		}
		return balance > 0 || gated(hole, rests, sampleRate)
	}
	for i := range stretches {
		s := &stretches[i]
		s.dropouts, s.faintDropouts = slices.DeleteFunc(s.dropouts, isGate), slices.DeleteFunc(s.faintDropouts, isGate)
		s.smeared = slices.DeleteFunc(s.smeared, isGate)
		// Near a gate's rests, a jolt may be their edge, or a rest too short to be seen.
		for j, k := range s.clicks {
			near := func(reach int) []rest { return restsWithin(rests, span{k.start - int64(reach), k.end + int64(reach)}) }
			// A gate that opens for a moment lets out little more than the level at which it closes.
			const blipDB = 12
			isEdge := k.inRange || len(near(sampleRate/200)) == 1
			if slices.ContainsFunc(near(sampleRate/2), func(r rest) bool {
				return r.gated && (isEdge || r.silent && k.peak < decibels(float64(r.before))+blipDB)
			}) {
				s.clicks[j].edge = true
			}
		}
	}
}

// gated tells whether a hole belongs to the music, by the channel's rests around it.
func gated(hole span, rests []rest, sampleRate int) bool {
	const (
		// Rests of about the hole's length may fill this share of the time near it. Lost packets rarely do.
		mostShare = 0.2
		// So many within a quarter of a second are a waveform, or the chatter of a gate.
		mostCrowded = 6
	)
	rate := float64(sampleRate)
	around := func(seconds float64) []rest {
		return restsWithin(rests, span{hole.start - int64(seconds*rate), hole.end + int64(seconds*rate)})
	}
	alike := func(seconds float64) (count int, share float64) {
		for _, other := range around(seconds) {
			if other.isLike(hole) {
				count, share = count+1, share+float64(other.length())/(2*seconds*rate)
			}
		}
		return count, share
	}
	crowd, _ := alike(0.25)
	count, share := alike(1.5)
	return crowd > mostCrowded || count >= 3 && share > mostShare ||
		keepsTime(hole, around(8), rate) || onOwnGrid(hole, around(4), rate) || closesOnFaintSound(hole, around(8), rate) || onGrid(hole, around(4), rate)
}

const (
	// noteSeconds is a thirty-second note at 125 beats a minute. Few faults are both that long and regular.
	noteSeconds = 0.06
	// edgeSeconds is how far the ends of a rest may seem to move, by the sound that it cuts.
	edgeSeconds = 0.004
)

// keepsTime tells whether a hole is in a row of equal rests at equal intervals.
func keepsTime(hole span, rests []rest, rate float64) bool {
	slack, length := min(edgeSeconds*rate, float64(hole.length())/4), float64(hole.length())
	var starts []float64
	for _, other := range rests {
		if math.Abs(float64(other.length())-length) <= 2*slack {
			starts = append(starts, float64(other.start))
		}
	}
	needed := 4
	if length >= noteSeconds*rate {
		needed = 3
	}
	at, _ := slices.BinarySearch(starts, float64(hole.start)-2*slack)
	// The row may begin a little after the hole, since not every rest is seen.
	for first := max(at-needed-1, 0); first <= at+2 && first+needed <= len(starts); first++ {
		row := starts[first : first+needed]
		interval := (row[needed-1] - row[0]) / float64(needed-1)
		inTime := func(start float64) bool { return math.Abs(math.Remainder(start-row[0], interval)) <= 2*slack }
		even := !slices.ContainsFunc(row, func(start float64) bool { return !inTime(start) }) && math.Abs(row[1]-row[0]-interval) <= 2*slack
		if even && inTime(float64(hole.start)) && isNoteLength(hole, interval, rate) {
			return true
		}
	}
	return false
}

// onGrid tells whether a hole is a step of a sequencer's pattern, which need not repeat: most
// rests around it start, or end, a whole number of steps from it, and more than chance would have.
func onGrid(hole span, rests []rest, rate float64) bool {
	const mostRests, finestSeconds, coarsestSeconds, mostChance = 16, 0.02, 1, 0.002
	rests = slices.DeleteFunc(slices.Clone(rests), func(r rest) bool {
		return 4*r.length() < hole.length() || r.start < hole.end && r.end > hole.start
	})
	slices.SortFunc(rests, func(a, b rest) int { return cmp.Compare(distance(a.span, hole), distance(b.span, hole)) })
	rests = rests[:min(len(rests), mostRests)]
	for _, edge := range []func(span) int64{func(s span) int64 { return s.start }, func(s span) int64 { return s.end }} {
		// The grid that chance explains least wins. Lost buffers lie on one too, but that is finer than any note.
		var best, tried float64
		least := 1.0
		for _, other := range rests {
			lag := math.Abs(float64(edge(other.span) - edge(hole)))
			for steps := math.Ceil(lag / (coarsestSeconds * rate)); steps > 0 && lag/steps >= finestSeconds*rate; steps++ {
				step, fits := lag/steps, 0
				for _, r := range rests {
					if math.Abs(math.Remainder(float64(edge(r.span)-edge(hole)), step)) <= edgeSeconds*rate/2 {
						fits++
					}
				}
				if tried++; 2*fits > len(rests) {
					if odds := chance(fits-1, len(rests)-1, edgeSeconds*rate/step); odds < least {
						best, least = step, odds
					}
				}
			}
		}
		if least*tried < mostChance*float64(len(rests)) && best >= noteSeconds*rate && isNoteLength(hole, best, rate) {
			return true
		}
	}
	return false
}

func distance(a, b span) int64 { return max(a.start-b.end, b.start-a.end) }

// chance returns that of at least so many hits in some tries.
func chance(hits, tries int, each float64) float64 {
	return distuv.Binomial{N: float64(tries), P: each}.Survival(float64(hits - 1))
}

// isNoteLength tells whether a hole is long enough to be music, for one that comes at an interval.
// A clock that slips also cuts holes at equal intervals, but short ones that are far apart.
func isNoteLength(hole span, interval, rate float64) bool {
	const leastShare = 0.075
	return float64(hole.length()) >= min(leastShare*interval, noteSeconds*rate)
}

// onOwnGrid is for too few rests to tell a grid by: the hole is itself a step long, and others lie whole steps from it.
func onOwnGrid(hole span, rests []rest, rate float64) bool {
	step := float64(hole.length())
	if step < noteSeconds*rate {
		return false
	}
	whole := func(frames float64) bool { return math.Abs(math.Remainder(frames, step)) <= edgeSeconds*rate }
	others := 0
	for _, other := range rests {
		if lag := float64(other.start - hole.start); min(math.Abs(lag), float64(other.length())) > step/2 && whole(lag) && whole(float64(other.length())) {
			others++
		}
	}
	return others >= 2
}

// closesOnFaintSound tells whether a hole is the work of a noise gate. Dropouts strike loud and faint sound alike.
func closesOnFaintSound(hole span, rests []rest, rate float64) bool {
	// A gate stays shut for a while at some time. Moments of silence alone are what a codec leaves of dropouts.
	if !slices.ContainsFunc(rests, func(r rest) bool { return r.silent && float64(r.length()) > shortestRestSeconds*rate }) {
		return false
	}
	const mostChance = 0.02
	var faint, silent int
	for _, r := range rests {
		if r.silent {
			silent++
		}
		if r.silent && r.faint {
			faint++
		}
	}
	return (faint > 1 && faint == silent || 2*faint > silent && chance(faint, silent, faintShare) < mostChance) &&
		slices.ContainsFunc(restsWithin(rests, hole), func(r rest) bool { return r.faint })
}
