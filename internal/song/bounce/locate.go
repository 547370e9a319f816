package bounce

import (
	"math"

	"github.com/csiss/csiss/audio"
)

const (
	// A passage is short enough to stay in step where two clocks differ, and to lie between two edits.
	passageSeconds = 2.5
	// A long song repeats itself, and so needs more tries.
	fewestPassages, mostPassages = 3, 8
	// No more of a song than this is searched, which bounds the memory.
	searchedSeconds = 20 * 60
)

// passage is a piece of a whole that was found in its parts.
type passage struct {
	at    float64 // seconds into the whole
	delay float64 // seconds by which it is later there than in the parts
}

// locate searches all of the parts for some passages of a whole. Unlike one delay, these
// find an excerpt from anywhere in the song, and a master that was edited or runs at another speed.
func (t *timeline) locate(whole int, parts []int) (found []passage) {
	// The search runs on a copy at a low rate, so that the files are read only once.
	const phases, lowRate = 2, 5400
	stride := max(1, t.sampleRate/lowRate)
	rate := float64(t.sampleRate) / float64(stride)
	coarse := func(files []int, from int64, seconds float64) *audio.Clip {
		samples := make([]float32, int(seconds*rate))
		for _, file := range files {
			for phase := range phases {
				t.add(samples, file, from*int64(stride)+int64(phase*stride/phases), stride)
			}
		}
		return audio.NewClip(int(rate), [][]float32{samples})
	}
	length := min(t.clips[whole].Seconds(), searchedSeconds)
	if length < passageSeconds {
		return nil
	}
	song := coarse(parts, 0, min(float64(t.frames)/float64(t.sampleRate), searchedSeconds))
	const secondsEach = 20
	passages := min(max(int(length/secondsEach), fewestPassages), mostPassages)
	for i := range passages {
		at := int64((length - passageSeconds) * (float64(i) + 0.5) / float64(passages) * rate)
		piece := coarse([]int{whole}, at, passageSeconds)
		c := newTimeline([]*audio.Clip{song, piece}).correlate(0, []int{1}, 0, piece.Frames, 0, song.Frames, phases, phases)
		if from, ok := c.takePeak(); ok {
			found = append(found, passage{float64(at) / rate, float64(at-from) / rate})
		}
	}
	return found
}

// fitPassage explains one passage of a whole.
func (t *timeline) fitPassage(whole int, parts []int, p passage) fit {
	clips := make([]*audio.Clip, len(t.clips))
	for file, clip := range t.clips {
		from := p.at - p.delay
		if file == whole {
			from = p.at
		}
		rate := float64(clip.SampleRate)
		clips[file] = audio.NewClipAt(clip.SampleRate, clip.Channels, int64(passageSeconds*rate), func(dst [][]float32, start int64) error {
			return clip.ReadAt(dst, start+int64(from*rate))
		})
	}
	f := finder{survey: newSurvey(newTimeline(clips), closeWindows)}
	return f.bestFit(whole, parts, 0)
}

// The most by which two clocks may differ, the least that is noticed, and how well a passage is placed, in seconds.
const mostDrift, leastDrift, precision = 3e-3, 1e-4, 1e-3

// agrees tells whether two passages have one delay, but for a difference of clocks.
func (p passage) agrees(other passage) bool {
	return math.Abs(p.delay-other.delay) < mostDrift*math.Abs(p.at-other.at)+precision
}

// drifts tells whether the delays of any three passages grow evenly.
func drifts(found []passage) bool {
	for i, first := range found {
		for j, middle := range found[i+1:] {
			for _, last := range found[i+j+2:] {
				growth, between := last.delay-first.delay, last.at-first.at
				off := middle.delay - first.delay - growth*(middle.at-first.at)/between
				if first.agrees(last) && math.Abs(growth) > leastDrift*between+precision/2 && math.Abs(off) < 0.15*math.Abs(growth) {
					return true
				}
			}
		}
	}
	return false
}
