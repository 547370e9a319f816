package separate

import (
	"cmp"
	"fmt"
	"maps"
	"math/bits"
	"slices"
	"sort"

	"github.com/csiss/csiss/audio"
)

// sourceSet is a set of sources, a bit each.
type sourceSet uint32

func (c sourceSet) has(source int) bool { return c>>source&1 == 1 }
func (c sourceSet) size() int           { return bits.OnesCount32(uint32(c)) }

// section is a span in which the same sources play.
type section struct {
	Span
	playing sourceSet
}

// timeline cuts a recording into sections, in order.
type timeline []section

func newTimeline(silences [][]Span, frames int64) (timeline, error) {
	type change struct {
		at           int64
		source, step int
	}
	changes := []change{{at: frames}}
	for source, spans := range silences {
		for _, s := range spans {
			if s.Start < 0 || s.End < s.Start || s.End > frames {
				return nil, fmt.Errorf("the silence %+v of source %d is not within the mixture's %d frames", s, source, frames)
			}
			changes = append(changes, change{s.Start, source, 1}, change{s.End, source, -1})
		}
	}
	slices.SortFunc(changes, func(a, b change) int { return cmp.Compare(a.at, b.at) })
	var t timeline
	var from int64
	depth, informative := make([]int, len(silences)), false
	for _, c := range changes {
		if c.at > from {
			var playing sourceSet
			for source, silent := range depth {
				if silent == 0 {
					playing |= 1 << source
				}
			}
			if last := len(t) - 1; last >= 0 && t[last].playing == playing {
				t[last].End = c.at
			} else {
				t = append(t, section{Span{from, c.at}, playing})
			}
			from, informative = c.at, informative || playing != 0 && playing.size() < len(silences)
		}
		depth[c.source] += c.step
	}
	if !informative {
		return nil, ErrNoActivityCue
	}
	return t, nil
}

// cut returns the part of the timeline in a span, counted from that span's start.
func (t timeline) cut(s Span) (part timeline) {
	for _, next := range t[sort.Search(len(t), func(i int) bool { return t[i].End > s.Start }):] {
		if next.Start >= s.End {
			break
		}
		part = append(part, section{Span{max(next.Start, s.Start) - s.Start, min(next.End, s.End) - s.Start}, next.playing})
	}
	return part
}

// playing returns the sources that play at any time in a span.
func (t timeline) playing(s Span) (c sourceSet) {
	for _, part := range t.cut(s) {
		c |= part.playing
	}
	return c
}

// excerpt joins pieces of the mixture, of at most length frames in all, and
// returns them with their timeline. Each set of sources gets an even share, from places
// spread over its sections: a short solo teaches more than a long tutti.
func (t timeline) excerpt(mixture *audio.Clip, length, piece int) ([][]float32, timeline, error) {
	places := map[sourceSet][]int64{}
	for start := int64(0); start+int64(piece) <= mixture.Frames; start += int64(piece) {
		if playing := t.playing(Span{start, start + int64(piece)}); playing != 0 {
			places[playing] = append(places[playing], start)
		}
	}
	sets := slices.SortedFunc(maps.Keys(places), func(a, b sourceSet) int {
		return cmp.Or(len(places[a])-len(places[b]), cmp.Compare(a, b))
	})
	var chosen []int64
	for i, c := range sets { // the rarest first, so that what they leave goes to the others
		left := len(sets) - i
		count := min((length/piece-len(chosen)+left-1)/left, len(places[c]))
		for n := range count {
			chosen = append(chosen, places[c][(2*n+1)*len(places[c])/(2*count)])
		}
	}
	if len(chosen) == 0 {
		chosen = append(chosen, mixture.Frames-int64(piece)) // all that plays is in the last frames
	}
	slices.Sort(chosen)
	samples := audio.NewBuffer(mixture.Channels, len(chosen)*piece)
	var joined timeline
	for i, start := range chosen {
		if err := mixture.ReadAt(audio.Slice(samples, i*piece, (i+1)*piece), start); err != nil {
			return nil, nil, err
		}
		for _, s := range t.cut(Span{start, start + int64(piece)}) {
			joined = append(joined, section{Span{s.Start + int64(i*piece), s.End + int64(i*piece)}, s.playing})
		}
	}
	return samples, joined, nil
}

// enforce moves what frames have smeared into a source's silence to the sources
// that play. Each fades in and out just outside its silences, so as not to click.
func (t timeline) enforce(sources [][][]float32, sampleRate int) {
	fade := int64(sampleRate/200 + 1)
	presence := make([]float32, len(sources))
	for i, s := range t {
		if s.playing == 0 {
			continue
		}
		for at := s.Start; at < s.End; at++ {
			var total float32
			for j := range sources {
				distance := fade // to a silence
				if !s.playing.has(j) {
					distance = 0
				}
				if i > 0 && !t[i-1].playing.has(j) {
					distance = min(distance, at-s.Start+1)
				}
				if i+1 < len(t) && !t[i+1].playing.has(j) {
					distance = min(distance, s.End-at)
				}
				presence[j] = float32(distance) / float32(fade)
				total += presence[j]
			}
			for c := range sources[0] {
				var stray float32
				for j, source := range sources {
					stray += (1 - presence[j]) * source[c][at]
				}
				for j, source := range sources {
					source[c][at] = presence[j] * (source[c][at] + stray/total)
				}
			}
		}
	}
}
