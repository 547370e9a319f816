package song

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/bounce"
	"github.com/csiss/csiss/internal/song/naming"
)

// findCopies keeps the best of the files that have one content, such as a WAV and its MP3.
func (e *Export) findCopies() {
	tracks := e.where(func(t *track) bool { return t.isRead() && t.left == nil })
	slices.SortStableFunc(tracks, betterCopyFirst)
	samples := map[*track]func() []float32{} // most tracks are told apart without them
	for _, t := range tracks {
		samples[t] = sync.OnceValue(func() []float32 { return scatteredSamples(t.clip) })
	}
	for i, copy := range tracks {
		for _, original := range tracks[:i] {
			if copy.isGiven || original.role == Duplicate || !e.isCopy(copy, original, samples) {
				continue
			}
			copy.settle(Duplicate, "it is a copy of %s", original.short())
			if Key(copy.name) != Key(original.name) && original.role != Master {
				copy.reason += "; --stem would keep it"
			}
			original.meaning.Claim = max(original.meaning.Claim, copy.meaning.Claim)
			break
		}
	}
}

func betterCopyFirst(a, b *track) int {
	flaws := func(t *track) []bool {
		return []bool{!t.isGiven, t.meaning.Preview, t.clip.Encoding == audio.Compressed, t.number > 0, t.meaning.Copy, t.meaning.IsBlank() && !t.meaning.IsMix(), t.folder != ""}
	}
	byFlaws := slices.CompareFunc(flaws(a), flaws(b), func(a, b bool) int {
		if a == b {
			return 0
		} else if a {
			return 1
		}
		return -1
	})
	return cmp.Or(byFlaws, cmp.Compare(b.clip.Bits, a.clip.Bits), cmp.Compare(len(a.name), len(b.name)))
}

func (e *Export) isCopy(copy, original *track, samples map[*track]func() []float32) bool {
	const sameLengthSeconds = 1 // a codec pads a file, and a shop trims it
	a, b := copy.meaning, original.meaning
	isLossy := copy.clip.Encoding == audio.Compressed || original.clip.Encoding == audio.Compressed
	switch {
	case copy.clip.Seconds() > original.clip.Seconds()+sameLengthSeconds:
		return false
	case a.Lacks != b.Lacks, a.Part != naming.NoPart && b.Claim != naming.NoClaim, b.Part != naming.NoPart && a.Claim != naming.NoClaim:
		return false // a song may be little more than one of its parts
	case Key(copy.name) == Key(original.name) && a.Part == b.Part && (e.folder != "" || e.ForListeners && copy.path != original.path):
		// One name in two formats is plain. Two folders may hold two versions.
		kinship := bounce.Compare(copy.file(), original.file())
		return kinship == bounce.Same || kinship == bounce.Alike && (copy.folder == original.folder || isLossy && copy.clip.Container != original.clip.Container)
	case original.role == Master && copy.clip.Frames == original.clip.Frames:
		return len(e.stems()) > 1 && distance(samples[copy](), samples[original]()) < dithered
	case !e.ForListeners && !a.Copy, naming.AreSiblings(copy.name, original.name):
		return false
	case copy.clip.SampleRate != original.clip.SampleRate || math.Abs(copy.clip.Seconds()-original.clip.Seconds()) > sameLengthSeconds:
		return false
	case isLossy && (a.Part == b.Part || a.Part == naming.NoPart || b.Part == naming.NoPart):
		return distance(samples[copy](), samples[original]()) < coded
	}
	return distance(samples[copy](), samples[original]()) < dithered
}

// The most by which a copy differs, as a share of the power: after rounding, and after a lossy codec.
const dithered, coded = 1e-5, 0.02

// scatteredSamples returns short runs of each channel, from the same times in any clip of about that length.
// A mono clip has them twice, as its stereo copy would.
func scatteredSamples(clip *audio.Clip) (samples []float32) {
	const runFrames, runsASecond, mostRuns = 32, 4, 1024
	run := audio.NewBuffer(clip.Channels, runFrames)
	step := int64(clip.SampleRate / runsASecond)
	for step = max(step, runFrames) | 1; clip.Frames/step > mostRuns; {
		step *= 3
	}
	for start := step / 2; start < clip.Frames; start += step {
		if clip.ReadAt(run, start) != nil {
			return nil // the encoder will report the earliest fault
		}
		for channel := range max(clip.Channels, 2) {
			samples = append(samples, run[channel%clip.Channels]...)
		}
	}
	return samples
}

// distance returns the energy of the difference over that of the weaker. Silence is like nothing, not even silence.
func distance(a, b []float32) float64 {
	length := min(len(a), len(b))
	first, second := float64(kernel.Dot(a, a)), float64(kernel.Dot(b, b))
	if min(first, second) == 0 {
		return math.Inf(1)
	}
	difference := make([]float32, length)
	kernel.Sub(difference, a[:length], b[:length])
	return float64(kernel.Dot(difference, difference)+kernel.Dot(a[length:], a[length:])+kernel.Dot(b[length:], b[length:])) / min(first, second)
}
