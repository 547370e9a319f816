package decoder

import (
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
)

// The resampler's filter reaches less far than this, in frames of the lower rate.
const filterReach = 256

// outlet returns one source to its own channels, sample rate and length.
type outlet struct {
	source   bitstream.Source
	songRate int
	due      span // still to be delivered, in the source's own frames
	deliver  func(samples [][]float32) error

	// Only for a source at another rate:
	held      [][]float32 // what has come and is still needed
	heldAt    span
	last      int64       // where the input ends
	resampled *audio.Clip // reads from held
}

func newOutlet(h *bitstream.Header, source bitstream.Source, r Range, deliver func([][]float32) error) (o *outlet, err error) {
	o = &outlet{source: source, songRate: h.SampleRate, due: r.frames(source.SampleRate, source.Frames), deliver: deliver}
	needs := o.needs()
	o.held, o.heldAt, o.last = make([][]float32, source.Channels), span{Start: needs.Start, End: needs.Start}, min(needs.End, h.Frames)
	o.resampled, err = audio.NewClipAt(h.SampleRate, source.Channels, h.Frames, func(dst [][]float32, start int64) error {
		for c, held := range o.held {
			copy(dst[c], held[start-o.heldAt.Start:])
		}
		return nil
	}).AtRate(source.SampleRate)
	return o, err
}

// needs returns the frames of the song that the due frames are made from.
func (o *outlet) needs() span {
	if o.source.SampleRate == o.songRate || o.due.Empty() {
		return o.due
	}
	from, to := int64(o.songRate), int64(o.source.SampleRate)
	needs := span{Start: o.due.Start * from / to, End: o.due.End * from / to}.Widen(o.reach())
	needs.Start = max(needs.Start, 0)
	return needs
}

func (o *outlet) reach() int64 {
	return audio.ResampledFrames(filterReach, min(o.source.SampleRate, o.songRate), o.songRate)
}

// write takes the source's next frames, in the song's format.
func (o *outlet) write(at span, channels [][]float32) error {
	part := at.Intersect(o.needs())
	if part.Empty() {
		return nil
	}
	samples := bitstream.Narrow(at.Cut(channels, part), o.source.Channels)
	if o.source.SampleRate == o.songRate {
		return o.deliver(samples)
	}
	for c := range o.held {
		o.held[c] = append(o.held[c], samples[c]...)
	}
	o.heldAt.End = part.End

	ready := o.due
	if o.heldAt.End < o.last {
		ready.End = min(ready.End, (o.heldAt.End-o.reach())*int64(o.source.SampleRate)/int64(o.songRate))
	}
	return o.resample(ready)
}

// resample delivers the ready frames, and forgets the input that only they needed.
func (o *outlet) resample(ready span) error {
	for o.due.Start < ready.End {
		samples := audio.NewBuffer(o.source.Channels, int(min(ready.End-o.due.Start, chunkSamples)))
		if err := o.resampled.ReadAt(samples, o.due.Start); err != nil {
			return err
		}
		o.due.Start += int64(len(samples[0]))
		if err := o.deliver(samples); err != nil {
			return err
		}
	}
	if kept := o.heldAt.Intersect(o.needs()); !kept.Empty() {
		from, _ := o.heldAt.Locate(kept)
		for c := range o.held {
			o.held[c] = slices.Delete(o.held[c], 0, from)
		}
		o.heldAt = kept
	}
	return nil
}
