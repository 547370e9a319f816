package encoder

import (
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

// wholeMixture stands for the mixture where a source's index is due.
const wholeMixture = -1

// maxAmplitude is far above any audio, even floats scaled like 32-bit integers,
// and keeps sums and squares finite.
const maxAmplitude = 1 << 40

// view is a short stretch of all the inputs. It reads a clip only when asked for
// its samples. After an error it gives zeros, and the error stays in err.
type view struct {
	in      *inputs
	start   int64
	frames  int
	windows []audio.Window // one for each of in.clips
	loaded  []bool
	muted   []bool // the clips that the survey found silent here, which need no second reading
	blank   int    // a stem last found to be zero throughout, or -1
	err     error

	term, right, samples []float32
	times                []int32
}

func (in *inputs) view() *view {
	v := in.views.take()
	if v.err = nil; v.in == nil {
		v.in, v.windows, v.loaded = in, make([]audio.Window, len(in.clips)), make([]bool, len(in.clips))
	}
	v.muted = resized(v.muted, len(in.clips))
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
	v.start, v.frames, v.blank = start, frames, -1
	clear(v.loaded)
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
		v.windows[index].Read(dst, channel, 0)
	default:
		v.windows[index].Gather(dst, channel, times)
	}
	if clip.Encoding != audio.Float {
		return
	}
	for i, value := range dst {
		if value > maxAmplitude || value < -maxAmplitude {
			if times != nil {
				i = int(times[i])
			}
			v.err = fmt.Errorf("%s: the sample at %.3f s is %g, where full scale is 1: the file is corrupt",
				clip.Name, float64(v.start+int64(i))/float64(clip.SampleRate), value)
			clear(dst)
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
		for i, value := range v.term {
			dst[i] += value
		}
	}
	if source == stems {
		v.clip(v.term, stems, channel, times)
		for i, value := range v.term {
			dst[i] = value - dst[i]
		}
	}
}

// signal is plain for a channel of the basis. It gives what [bitstream.Basis.Rotate] would.
func (v *view) signal(dst []float32, source, channel int, times []int32) {
	if v.in.header.Basis != bitstream.MidSide || channel > 1 {
		v.plain(dst, source, channel, times)
		return
	}
	v.right = resized(v.right, len(dst))
	v.plain(dst, source, 0, times)
	v.plain(v.right, source, 1, times)
	sign := float32(1 - 2*channel)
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

// isSilent says whether a track is exactly zero throughout the view.
func (v *view) isSilent(track int) bool {
	h := &v.in.header
	if source, channel := track/h.Channels, track%h.Channels; source < v.in.stems {
		// The usual cases need no conversion.
		own := v.in.clips[source].Channels
		if source == v.blank || channel >= own && (channel > 1 || h.Basis == bitstream.MidSide) || !v.load(source) {
			return true
		}
		window, zeros := &v.windows[source], 0
		for zeros < own && window.Silent(zeros, 0, v.frames) {
			zeros++
		}
		if zeros == own {
			v.blank = source
			return true
		} else if channel > 1 || h.Basis == bitstream.LeftRight {
			return window.Silent(min(channel, own-1), 0, v.frames)
		}
	}
	return !slices.ContainsFunc(v.whole(track), func(value float32) bool { return value != 0 })
}

// picker is the samples of a channel of the mixture that are still to be gathered.
type picker struct {
	channel int
	times   []int32 // from the segment's start
	values  []float32
}

// take gathers the samples inside the view, which holds a chunk of the segment.
func (p *picker) take(v *view, chunk bitstream.Span) {
	n, _ := slices.BinarySearch(p.times, int32(chunk.End))
	if n == 0 {
		return
	}
	times := resized(v.times, n)
	for i, time := range p.times[:len(times)] {
		times[i] = time - int32(chunk.Start)
	}
	v.signal(p.values[:n], wholeMixture, p.channel, times)
	v.times, p.times, p.values = times, p.times[n:], p.values[n:]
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
