package align

import (
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// followEdits places the pieces and their ends to the frame, and cuts the stems as the master was cut.
func (f *finder) followEdits(longest piece) {
	reference, sign := f.exactDelay(longest)
	for i := range f.pieces {
		delay, _ := f.exactDelay(f.pieces[i])
		f.pieces[i].delay = delay - reference + f.Delay
	}
	seconds := func(frame int64) float64 { return float64(frame) / float64(f.master.SampleRate) }
	for i := 1; i < len(f.pieces); i++ {
		before, after := &f.pieces[i-1], &f.pieces[i]
		after.from = f.exactCut(*before, *after, reference-f.Delay, sign)
		before.to = after.from
		f.Edits = append(f.Edits, Edit{seconds(after.from), seconds(after.from - before.delay), seconds(after.from - after.delay)})
	}
	// The stems keep the delay of the first piece, which is the master's lead-in.
	first := f.pieces[0].delay
	for j := range f.Stems {
		s := &f.Stems[j]
		s.Clip, s.Delay = edited(s.Clip, f.pieces, f.master.Frames), s.Delay-f.Delay+first
	}
	f.Delay = first
}

// mix returns the stems' sum from a frame on, with their treble raised, since that places things best.
func (f *finder) mix(start int64, frames int) []float32 {
	sum := make([]float32, frames+1)
	for _, s := range f.Stems {
		kernel.AddScaled(sum, mono(s.Clip, start, frames+1), float32(1/math.Sqrt(s.Levels.Total()+tiny)))
	}
	return differences(sum)
}

func differences(x []float32) []float32 {
	out := make([]float32, len(x)-1)
	kernel.Sub(out, x[1:], x)
	return out
}

// exactDelay returns that of a piece behind the stems on the master's clock, and their polarity.
func (f *finder) exactDelay(p piece) (delay int64, sign float32) {
	reach, frames := f.window()/2, min(p.to-p.from, int64(4*passage*f.factor))
	start := (p.from + p.to - frames) / 2
	clocks := make([]float64, len(f.Stems))
	for j, s := range f.Stems {
		clocks[j] = s.Clock
	}
	slices.Sort(clocks)
	delay = p.delay + int64(clocks[len(clocks)/2]*float64((p.from+p.to)/2-p.delay))
	values := Correlate(differences(mono(f.master, start-int64(reach), int(frames)+2*reach+1)), f.mix(start-delay, int(frames)), false)
	at, _ := kernel.PeakAt(values)
	return delay + int64(at-reach), float32(math.Copysign(1, float64(values[at])))
}

// exactCut returns the frame up to which the master is more like the stems at one piece's delay than at the next one's.
func (f *finder) exactCut(before, after piece, offset int64, sign float32) int64 {
	reach := int64(3 * passage * f.factor / 2)
	from, to := max(after.from-reach, before.from+1), min(after.from+reach, after.to-1)
	master, lead := differences(mono(f.master, from, int(to-from)+1)), f.mix(from-before.delay-offset, int(to-from))
	kernel.Sub(lead, lead, f.mix(from-after.delay-offset, int(to-from)))
	cut, sum, most := from, 0.0, 0.0
	for i, x := range master {
		if sum += float64(sign * x * lead[i]); sum > most {
			cut, most = from+int64(i)+1, sum
		}
	}
	return cut
}

// edited returns a clip that is cut into the pieces, each moved by its delay less the first one's.
func edited(clip *audio.Clip, pieces []piece, frames int64) *audio.Clip {
	const fade = 64 // frames on either side of a cut
	first := pieces[0].delay
	out := audio.NewClipAt(clip.SampleRate, clip.Channels, max(frames-first, 0), func(dst [][]float32, start int64) error {
		part, end := audio.NewBuffer(len(dst), len(dst[0])), start+int64(len(dst[0]))
		for _, channel := range dst {
			clear(channel)
		}
		for i, p := range pieces {
			rise, fall := p.from-first-fade, p.to-first+fade
			if i == 0 {
				rise = -2 * fade
			}
			if i == len(pieces)-1 {
				fall = end + 2*fade
			}
			from, to := max(rise, start), min(fall, end)
			if from >= to {
				continue
			}
			if err := clip.ReadAt(audio.Slice(part, 0, int(to-from)), from+first-p.delay); err != nil {
				return err
			}
			for c, channel := range dst {
				for n := from; n < to; n++ {
					channel[n-start] += part[c][n-from] * float32(min(n-rise, fall-n, 2*fade)) / (2 * fade)
				}
			}
		}
		return nil
	})
	out.Name = clip.Name
	return out
}
