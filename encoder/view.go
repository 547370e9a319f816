package encoder

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// wholeMixture stands for the mixture where a source's index is due.
const wholeMixture = -1

// maxAmplitude is far above any audio, even floats scaled like 32-bit integers,
// and keeps sums and squares finite.
const maxAmplitude = 1 << 40

// held is frames in memory, of which only those asked for are converted. [audio.Window] explains the methods.
type held interface {
	Read(dst []float32, channel, from int)
	Gather(dst []float32, channel int, frames []int32)
	GatherPair(dst []float32, channel int, sign, gain float32, frames []int32)
	Silent(channel, from, to int) bool
	Twins(channel, from, to int) (same, silent bool)
}

// heldClip is a clip's channels, which may lie among those of others.
type heldClip struct {
	held
	first int
}

// view is a short stretch of all the inputs. It reads a clip only when asked for
// its samples. After an error it gives zeros, and the error stays in err.
type view struct {
	in      *inputs
	start   int64
	frames  int
	clips   []heldClip     // one for each of in.clips
	windows []audio.Window // into which they are loaded
	loaded  []bool
	muted   []bool // the clips that are known to be silent here, which need no reading
	err     error

	term, right, samples []float32
	times                []int32
}

func (in *inputs) view() *view {
	v := in.views.take()
	if v.err = nil; v.in == nil {
		count := len(in.clips)
		v.in, v.clips, v.windows = in, make([]heldClip, count), make([]audio.Window, count)
		v.loaded, v.muted = make([]bool, count), make([]bool, count)
		for i := range v.clips {
			v.clips[i].held = &v.windows[i]
		}
	}
	clear(v.muted)
	return v
}

func (v *view) release() { v.in.views.put(v) }

// chunks cuts frames into stretches whose windows all fit the cache together.
func (in *inputs) chunks(from, to int) iter.Seq[bitstream.Span] {
	const samples, shortest, longest = 1 << 17, 64, 1 << 14
	size := min(max(samples/(len(in.clips)*in.header.Channels), shortest), longest)
	return func(yield func(bitstream.Span) bool) {
		for start := from; start < to && yield(bitstream.Span{Start: start, End: min(start+size, to)}); start += size {
		}
	}
}

func (v *view) move(start int64, frames int) {
	v.start, v.frames = start, frames
	clear(v.loaded)
}

// show is move for frames that are in memory already, with the stems' channels side by side.
func (v *view) show(stems held, start int64, frames int) {
	v.start, v.frames = start, frames
	for i := range v.clips {
		v.clips[i], v.loaded[i], v.muted[i] = heldClip{stems, i * v.in.header.Channels}, true, false
	}
}

// muteSilentStems spares the reading of those that are silent throughout a segment.
func (v *view) muteSilentStems(segment *bitstream.Segment) {
	channels := v.in.header.Channels
	for stem := range v.in.stems {
		v.muted[stem] = !slices.ContainsFunc(segment.Silent[stem*channels:][:channels], func(silent []bool) bool { return slices.Contains(silent, false) })
	}
}

// load says whether a clip's window is there to be read.
func (v *view) load(clip int) bool {
	if !v.loaded[clip] && v.err == nil {
		v.err, v.loaded[clip] = v.in.clips[clip].Load(&v.windows[clip], v.start, v.frames), true
	}
	return v.err == nil
}

// checkFloats finds any NaN or infinity, even in a clip of which nothing is wanted.
func (v *view) checkFloats() {
	for i, clip := range v.in.clips {
		if clip.Encoding == audio.Float && !v.muted[i] {
			v.load(i)
		}
	}
}

// In the methods below, dst gets the samples at times from the view's start, or
// the first ones if times is nil.

// clip gives one of the stream's channels of a clip, as [bitstream.Spread] lays them out.
func (v *view) clip(dst []float32, index, channel int, times []int32) {
	clip := v.in.clips[index]
	if clip.Channels == 1 && channel == 1 {
		channel = 0
	}
	switch {
	case channel >= clip.Channels || v.muted[index] || !v.load(index):
		clear(dst)
		return
	case times == nil:
		v.clips[index].Read(dst, v.clips[index].first+channel, 0)
	default:
		v.clips[index].Gather(dst, v.clips[index].first+channel, times)
	}
	v.checkAmplitudes(dst, clip, times)
}

func (v *view) checkAmplitudes(values []float32, clip *audio.Clip, times []int32) {
	if clip.Encoding != audio.Float {
		return
	}
	for i, value := range values {
		if !(value <= maxAmplitude && value >= -maxAmplitude) {
			if times != nil {
				i = int(times[i])
			}
			v.err = fmt.Errorf("%s: the sample at %.3f s is %g, where full scale is 1: the audio is corrupt",
				clip.Name, float64(v.start+int64(i))/float64(clip.SampleRate), value)
			clear(values)
			return
		}
	}
}

// plain gives a stem, the residual or the mixture, in a channel of the files.
func (v *view) plain(dst []float32, source, channel int, times []int32) {
	stems := v.in.stems
	if source == wholeMixture && v.in.hasMixture() {
		v.clip(dst, stems, channel, times)
		return
	} else if source != wholeMixture && source < stems {
		v.clip(dst, source, channel, times)
		return
	}
	v.term = resized(v.term, len(dst))
	v.clip(dst, 0, channel, times)
	for stem := 1; stem < stems; stem++ {
		v.clip(v.term, stem, channel, times)
		kernel.Add(dst, dst, v.term)
	}
	if source == stems {
		v.clip(v.term, stems, channel, times)
		kernel.Sub(dst, v.term, dst)
	}
}

// signal is plain for a channel of the basis. It gives what [bitstream.Basis.Rotate] would.
func (v *view) signal(dst []float32, source, channel int, times []int32) {
	if v.in.header.Basis != bitstream.MidSide || channel > 1 {
		v.plain(dst, source, channel, times)
		return
	}
	sign := float32(1 - 2*channel)
	if times != nil && source != wholeMixture && source < v.in.stems && v.in.clips[source].Channels > 1 && !v.muted[source] && v.load(source) {
		v.clips[source].GatherPair(dst, v.clips[source].first, sign, math.Sqrt2/2, times)
		if v.checkAmplitudes(dst, v.in.clips[source], times); v.err == nil {
			return
		}
		v.err = nil // to name the sample itself
	}
	v.right = resized(v.right, len(dst))
	v.plain(dst, source, 0, times)
	v.plain(v.right, source, 1, times)
	for i, right := range v.right[:len(dst)] {
		dst[i] = (dst[i] + float32(sign*right)) * (math.Sqrt2 / 2)
	}
}

func (v *view) track(dst []float32, track int, times []int32) {
	v.signal(dst, track/v.in.header.Channels, track%v.in.header.Channels, times)
}

// whole returns all of a track in the view, in a buffer that the next call reuses.
func (v *view) whole(track int) []float32 {
	v.samples = resized(v.samples, v.frames)
	v.track(v.samples, track, nil)
	return v.samples
}

// confirmSilence takes a flag for each of a source's tracks, and clears it unless the track is
// exactly zero in a span of the view.
func (v *view) confirmSilence(silent []bool, source int, at bitstream.Span) {
	if !slices.Contains(silent, true) {
		return
	}
	if source == v.in.stems { // the residual must be computed
		for channel := range silent {
			silent[channel] = silent[channel] && !slices.ContainsFunc(v.whole(source*len(silent) + channel)[at.Start:at.End], func(value float32) bool { return value != 0 })
		}
		return
	}
	if !v.load(source) {
		return
	}
	clip, own, done := v.clips[source], v.in.clips[source].Channels, 0
	switch midSide := v.in.header.Basis == bitstream.MidSide; {
	case len(silent) == 1 || !silent[0] && !silent[1]:
	case own == 1:
		zero := (silent[0] || !midSide) && clip.Silent(clip.first, at.Start, at.End)
		silent[0], silent[1], done = silent[0] && zero, silent[1] && (zero || midSide), 2
	case midSide:
		// Channels that cancel in the mid are too rare to look for.
		same, zero := clip.Twins(clip.first, at.Start, at.End)
		silent[0], silent[1], done = silent[0] && zero, silent[1] && same, 2
	}
	for channel := done; channel < own; channel++ {
		silent[channel] = silent[channel] && clip.Silent(clip.first+channel, at.Start, at.End)
	}
}

// fillProbe gathers those of a probe's samples that lie in the view, which holds a chunk of the segment.
func (v *view) fillProbe(probe *bitstream.Probe, chunk bitstream.Span) {
	for channel, samples := range probe.Channels {
		from, _ := slices.BinarySearch(samples.Times, int32(chunk.Start))
		to, _ := slices.BinarySearch(samples.Times, int32(chunk.End))
		if from == to {
			continue
		}
		v.times = resized(v.times, to-from)
		for i, time := range samples.Times[from:to] {
			v.times[i] = time - int32(chunk.Start)
		}
		v.signal(samples.Values[from:to], wholeMixture, channel, v.times)
	}
}

// square converts its product, which keeps the compiler from fusing it with a sum.
func square(value float32) float64 { return float64(float64(value) * float64(value)) }

// meanSquare keeps two sums, so that one addition need not wait for the last.
func meanSquare(values []float32) float64 {
	var even, odd float64
	rest := values
	for ; len(rest) >= 2; rest = rest[2:] {
		even, odd = even+square(rest[0]), odd+square(rest[1])
	}
	for _, value := range rest {
		even += square(value)
	}
	return (even + odd) / float64(max(len(values), 1))
}
