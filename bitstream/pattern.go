package bitstream

import (
	"math/bits"
	"slices"
)

// Pattern says how samples are placed among the frames that are not silent.
type Pattern int

// The patterns.
const (
	Jittered Pattern = iota // one in each slot of an even grid, at a random place
	Random                  // anywhere, as in the paper
)

// MaxGrade is the highest of a [Layout]'s grades; the lowest is 0.
const MaxGrade = 15

// GradeWeight returns the relative density of samples under a grade: 2, 3, 4, 6, 8, 12 and so on.
func GradeWeight(grade int) int { return (2 + grade%2) << (grade / 2) }

// Layout says where a track's samples lie.
type Layout struct {
	Pattern Pattern
	// Count is at most [Segment.ActiveFrames]. There are fewer samples only if
	// the grades give a stretch more of them than it has frames.
	Count int
	// Grades, if set, makes the Jittered pattern denser in some stretches than in
	// others. It has an entry for each stretch of GradeCells cells; those of silent
	// stretches do not count.
	Grades     []int
	GradeCells int
}

// Positions returns the ascending frames, from the segment's start, at which a
// track has its samples. The result uses buffer's storage if that is large enough.
func (s *Segment) Positions(buffer []int32, track int, layout Layout) []int32 {
	if layout.Grades == nil {
		return s.positions(buffer, s.Silent[track], track, layout.Pattern, layout.Count)
	}
	var whole, reached int64
	for stretch, grade := range layout.Grades {
		whole += int64(s.activeIn(track, stretch, layout.GradeCells)) * int64(GradeWeight(grade))
	}
	times, random := slices.Grow(buffer[:0], layout.Count), s.generator(track)
	start, due := 0, 0
	for stretch, grade := range layout.Grades {
		frames, before := s.activeIn(track, stretch, layout.GradeCells), due
		reached += int64(frames) * int64(GradeWeight(grade))
		due = int(int64(layout.Count) * reached / max(whole, 1))
		count := min(due-before, frames)
		times = times[:len(times)+count]
		random.jitter(times[len(times)-count:], start, frames)
		start += frames
	}
	s.skipSilence(times, s.Silent[track])
	return times
}

// activeIn returns how many frames are not silent in one of a track's stretches of so many cells.
func (s *Segment) activeIn(track, stretch, cells int) (frames int) {
	for cell := stretch * cells; cell < min((stretch+1)*cells, s.Cells()); cell++ {
		if !s.Silent[track][cell/cellsPerBlock] {
			frames += s.cellStart(cell+1) - s.cellStart(cell)
		}
	}
	return frames
}

// positions places count samples evenly in the blocks that are not silent.
func (s *Segment) positions(buffer []int32, silent []bool, lane int, pattern Pattern, count int) []int32 {
	times, random, frames := sized(buffer, count), s.generator(lane), s.activeFrames(silent)
	if pattern == Random {
		random.scatter(times, frames)
	} else {
		random.jitter(times, 0, frames)
	}
	s.skipSilence(times, silent)
	return times
}

// skipSilence turns places among the active frames into frames of the segment.
func (s *Segment) skipSilence(times []int32, silent []bool) {
	for start, end, passed := 0, 0, 0; start < len(silent); start = end {
		if end = runEnd(silent, start); silent[start] {
			continue
		}
		shift := int32(s.blockStart(start) - passed)
		passed += s.blockStart(end) - s.blockStart(start)
		inside, _ := slices.BinarySearch(times, int32(passed))
		if shift != 0 {
			for i := range times[:inside] {
				times[i] += shift
			}
		}
		times = times[inside:]
	}
}

// generator is the state of SplitMix64.
type generator uint64

// generator returns the random numbers of one lane, which no other lane or segment shares.
func (s *Segment) generator(lane int) generator {
	return generator(scramble(scramble(s.Header.Seed) + uint64(s.Index)<<16 + uint64(lane)))
}

// scatter fills times with distinct places below frames, in order.
func (g *generator) scatter(times []int32, frames int) {
	for i := range times {
		times[i] = int32(g.below(frames - len(times) + 1))
	}
	slices.Sort(times)
	for i := range times {
		times[i] += int32(i)
	}
}

// jitter cuts the frames from start on into even slots, and fills times with a place in each.
func (g *generator) jitter(times []int32, start, frames int) {
	count := len(times)
	if count == 0 {
		return
	}
	// Slot i starts at ⌊i × frames / count⌋. A binary fraction that is rounded up carries just where that has an extra frame.
	whole, owed, random := uint64(frames/count), uint64(0), *g
	fraction, rest := bits.Div64(uint64(frames%count), 0, uint64(count))
	fraction += min(rest, 1)
	for i := range times {
		var extra uint64
		owed, extra = bits.Add64(owed, fraction, 0)
		width, _ := bits.Add64(whole, 0, extra)
		times[i] = int32(start + random.below(int(width)))
		start += int(width)
	}
	*g = random
}

func (g *generator) below(limit int) int {
	*g += 0x9e3779b97f4a7c15
	return int(scramble(uint64(*g)) >> 32 * uint64(limit) >> 32)
}

func scramble(z uint64) uint64 {
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return z ^ z>>31
}
