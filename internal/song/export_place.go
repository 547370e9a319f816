package song

import (
	"cmp"
	"fmt"
	"math"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// sideSuffix matches "gtr.L", "gtr_R", "gtr Left" and "gtr (right)".
var sideSuffix = regexp.MustCompile(`(?i)^(.*[^ ._-])[ ._-]+[(\[]?(l|r|left|right)[)\]]?$`)

// side returns the name of the pair that a track may be half of, and 'l' or 'r'; or else 0.
func (t *track) side() (name string, side byte) {
	match := sideSuffix.FindStringSubmatch(t.name)
	if match == nil || t.clip.Channels != 1 || t.number != 0 {
		return "", 0
	}
	return match[1], strings.ToLower(match[2])[0]
}

// pairSides joins each left file with its right one.
func (e *Export) pairSides() {
	var names []string
	tracks := e.where((*track).isRead)
	for _, left := range tracks {
		name, side := left.side()
		if side != 'l' {
			continue
		}
		rights := slices.DeleteFunc(slices.Clone(tracks), func(t *track) bool {
			other, side := t.side()
			return side != 'r' || t.left != nil || Key(other) != Key(name) || t.clip.SampleRate != left.clip.SampleRate || filepath.Dir(t.path) != filepath.Dir(left.path)
		})
		if len(rights) == 0 {
			continue
		}
		// The pair may be there in two formats.
		right := rights[max(0, slices.IndexFunc(rights, func(t *track) bool { return filepath.Ext(t.path) == filepath.Ext(left.path) }))]
		left.name, left.clip, right.left = name, joined(left.clip, right.clip), left
		if left.role == "" {
			left.role, left.reason, left.isGiven = right.role, cmp.Or(right.reason, "it is one channel of the stereo stem "+strconv.Quote(name)), right.isGiven
		}
		names = append(names, name)
	}
	if names != nil {
		e.Notice("left and right files are joined as stereo: " + strings.Join(names, ", "))
	}
}

// joined returns two mono clips as one. Where their time references differ, it starts at the left one's.
func joined(left, right *audio.Clip) *audio.Clip {
	var lag int64
	if leftStart, ok := left.TimeReference(); ok {
		if rightStart, ok := right.TimeReference(); ok && rightStart > leftStart && rightStart < leftStart+left.Frames {
			lag = rightStart - leftStart
		}
	}
	pair := audio.NewClipAt(left.SampleRate, 2, max(left.Frames, lag+right.Frames), func(dst [][]float32, start int64) error {
		return cmp.Or(left.ReadAt(dst[:1], start), right.ReadAt(dst[1:], start-lag))
	})
	pair.Name = left.Name + " + " + filepath.Base(right.Name)
	if left.Encoding == right.Encoding {
		pair.Encoding, pair.Bits = left.Encoding, max(left.Bits, right.Bits)
	}
	return pair
}

// delayed returns a clip with silence before it.
func delayed(clip *audio.Clip, frames int64) *audio.Clip {
	return stretchOf(clip, -frames, frames+clip.Frames)
}

// stretchOf returns so many frames of a clip, from one that may lie before its start.
func stretchOf(clip *audio.Clip, first, frames int64) *audio.Clip {
	if first == 0 && frames == clip.Frames {
		return clip
	}
	stretch := audio.NewClipAt(clip.SampleRate, clip.Channels, frames, func(dst [][]float32, start int64) error {
		return clip.ReadAt(dst, first+start)
	})
	stretch.Name, stretch.Encoding, stretch.Bits = clip.Name, clip.Encoding, clip.Bits
	return stretch
}

// soundingStep is the seconds that [sounds] looks at.
const soundingStep = 0.1

// sounds tells whether a clip is above −50 dB of full scale, from a time on.
func sounds(clip *audio.Clip, seconds float64) bool {
	const faint = 1e-5
	block := audio.NewBuffer(clip.Channels, max(1, int(soundingStep*float64(clip.SampleRate))))
	return clip.ReadAt(block, int64(seconds*float64(clip.SampleRate))) != nil ||
		slices.ContainsFunc(block, func(samples []float32) bool { return kernel.Dot(samples, samples) > faint*float32(len(samples)) })
}

// leads returns the silence, in frames, that puts each track where its Broadcast
// WAV time reference says. The earliest starts the song, and so does one with no reference.
func leads(tracks []*track) map[*track]int64 {
	// A file that starts this long after all earlier ones have ended is on another
	// clock: a program that keeps no references writes 0, and sessions start at 1:00:00.
	const gapSeconds = 600
	starts := map[*track]float64{}
	var stamped []*track
	for _, t := range tracks {
		if frames, ok := t.source.TimeReference(); ok && t.number == 0 {
			starts[t], stamped = float64(frames)/float64(t.source.SampleRate), append(stamped, t)
		}
	}
	slices.SortStableFunc(stamped, func(a, b *track) int { return cmp.Compare(starts[a], starts[b]) })
	leads := map[*track]int64{}
	origin, end := 0.0, math.Inf(-1)
	for _, t := range stamped {
		if starts[t] > end+gapSeconds {
			origin = starts[t]
		}
		end = max(end, starts[t]+t.clip.Seconds())
		if lead := int64(math.Round((starts[t] - origin) * float64(t.clip.SampleRate))); lead > 0 {
			leads[t] = lead
		}
	}
	return leads
}

// place moves the stems by their leads.
func (e *Export) place() {
	var moved []string
	for _, t := range e.stems() {
		if t.lead > 0 {
			t.clip = delayed(t.clip, t.lead)
			moved = append(moved, fmt.Sprintf("%s at %.3f s", t.name, float64(t.lead)/float64(t.clip.SampleRate)))
			t.lead = 0
		}
	}
	if moved != nil {
		e.Notice("placed by their time references: " + strings.Join(moved, ", "))
	}
}
