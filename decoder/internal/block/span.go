package block

import (
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
)

// Span is the frames of the song from Start up to, but without, End.
type Span struct{ Start, End int64 }

func (s Span) Length() int64 { return max(s.End-s.Start, 0) }

func (s Span) Empty() bool { return s.End <= s.Start }

func (s Span) Holds(frame int64) bool { return s.Start <= frame && frame < s.End }

func (s Span) Widen(frames int64) Span { return Span{s.Start - frames, s.End + frames} }

func (s Span) Intersect(other Span) Span {
	return Span{max(s.Start, other.Start), min(s.End, other.End)}
}

func (s Span) Overlaps(other Span) bool { return !s.Intersect(other).Empty() }

// Hull returns the shortest span that holds both.
func (s Span) Hull(other Span) Span {
	switch {
	case s.Empty():
		return other
	case other.Empty():
		return s
	}
	return Span{min(s.Start, other.Start), max(s.End, other.End)}
}

// RoundOut widens the span to multiples of unit. It must not start before 0.
func (s Span) RoundOut(unit int64) Span {
	return Span{s.Start / unit * unit, (s.End + unit - 1) / unit * unit}
}

// Locate returns where the frames that it shares with part lie in a buffer that holds s.
func (s Span) Locate(part Span) (from, to int) {
	if part = s.Intersect(part); part.Empty() {
		return 0, 0
	}
	return int(part.Start - s.Start), int(part.End - s.Start)
}

// Cut returns those frames of samples, which hold s, that lie in part.
func (s Span) Cut(samples [][]float32, part Span) [][]float32 {
	from, to := s.Locate(part)
	return audio.Slice(samples, from, to)
}

// Times puts the span in words, rounded outwards.
func (s Span) Times(sampleRate int) string {
	tenths := 10 / float64(sampleRate)
	return fmt.Sprintf("from %.1f s to %.1f s", math.Floor(float64(s.Start)*tenths)/10, math.Ceil(float64(s.End)*tenths)/10)
}

// AppendSpan adds a span to an ascending list, joining it to the last if they touch.
func AppendSpan(spans []Span, next Span) []Span {
	if last := len(spans) - 1; last >= 0 && spans[last].End >= next.Start {
		spans[last] = spans[last].Hull(next)
	} else if !next.Empty() {
		spans = append(spans, next)
	}
	return spans
}
