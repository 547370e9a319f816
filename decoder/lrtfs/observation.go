package lrtfs

import (
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// observation is the mixture and the samples, for each channel. Its signals have
// the tracks of the first channel, then those of the second, and so on.
//
// At each time, the sources that were sampled are known, and so is the sum of
// the others. Those are orthogonal constraints, so the residual is the shortest
// way to signals that meet them.
type observation []channel

type channel struct {
	tracks []known
	rest   []float32 // the mixture less the sources known at each time
	share  []float32 // one over the number of the others, or 0
	common []float32 // scratch
}

// known is a track's samples, and the zeros of its silent spans.
type known struct {
	times          []int32
	values, misses []float32
}

// newObservation multiplies all that is observed by gain.
func newObservation(mixture [][]float32, sources []recovery.Source, gain float32) observation {
	o := make(observation, len(mixture))
	for i, signal := range mixture {
		c := channel{rest: kernel.Make[float32](len(signal)), share: kernel.Make[float32](len(signal)), common: kernel.Make[float32](len(signal))}
		kernel.Scale(c.rest, signal, gain)
		kernel.Fill(c.share, float32(len(sources)))
		for _, source := range sources {
			track := newKnown(source.Tracks[i], gain)
			for n, t := range track.times {
				c.rest[t] -= track.values[n]
				c.share[t]--
			}
			c.tracks = append(c.tracks, track)
		}
		for t, unknown := range c.share {
			if unknown > 0 {
				c.share[t] = 1 / unknown
			}
		}
		o[i] = c
	}
	return o
}

func newKnown(track recovery.Track, gain float32) known {
	var k known
	next := 0
	addSamples := func(before int) {
		for ; next < len(track.Times) && int(track.Times[next]) < before; next++ {
			if t := track.Times[next]; len(k.times) == 0 || t > k.times[len(k.times)-1] {
				k.times, k.values = append(k.times, t), append(k.values, gain*track.Values[next])
			}
		}
	}
	for _, span := range track.Silent {
		addSamples(span.Start)
		for t := span.Start; t < span.End; t++ {
			k.times, k.values = append(k.times, int32(t)), append(k.values, 0)
		}
	}
	addSamples(1<<31 - 1)
	k.misses = make([]float32, len(k.times))
	return k
}

// Residual replaces the estimates with what would make them agree with all that is observed.
func (o observation) Residual(estimates [][]float32) {
	for i, c := range o {
		planes := estimates[i*len(c.tracks):]
		copy(c.common, c.rest)
		for j, track := range c.tracks {
			plane := planes[j]
			for n, t := range track.times {
				track.misses[n], plane[t] = track.values[n]-plane[t], 0
			}
			kernel.Sub(c.common, c.common, plane)
		}
		for j, track := range c.tracks {
			plane := planes[j]
			kernel.Mul(plane, c.common, c.share)
			for n, t := range track.times {
				plane[t] = track.misses[n]
			}
		}
	}
}
