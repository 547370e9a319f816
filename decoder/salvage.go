package decoder

import (
	"context"
	"math/bits"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
)

const (
	patchWindowSeconds = 0.128
	neighbourSeconds   = 6 // on each side of a hole, from which the sources' spectra are learnt
)

// patch stands in for the estimates in a hole: a Wiener filter of the mixture,
// from the mean spectra of the sources as decoded before and after. Even for
// cs this does better than what an algorithm makes of a span without samples.
type patch struct {
	replaced   span // the filter fades in and out over one hop beyond it
	neighbours [2]span
	gains      [][][]float32 // [source][channel][bin]; nil until needed
}

// patchWindow returns the filter's window length, a power of two.
func (s *Song) patchWindow() int {
	return max(1<<bits.Len(uint(patchWindowSeconds*float64(s.stream.header.SampleRate)))/2, 16)
}

func (s *Song) newPatches() []*patch {
	var spoilt []span
	for _, hole := range s.stream.holes {
		spoilt = block.AppendSpan(spoilt, hole.Widen(s.method.Reach()).Intersect(s.stream.whole()))
	}
	around := min(neighbourSeconds*int64(s.stream.header.SampleRate), int64(block.MaxSamples/s.stream.header.Tracks()))
	patches := make([]*patch, len(spoilt))
	for i, hole := range spoilt {
		clean := s.stream.whole()
		if i > 0 {
			clean.Start = spoilt[i-1].End
		}
		if i+1 < len(spoilt) {
			clean.End = spoilt[i+1].Start
		}
		patches[i] = &patch{replaced: hole, neighbours: [2]span{
			clean.Intersect(span{Start: hole.Start - around, End: hole.Start}),
			clean.Intersect(span{Start: hole.End, End: hole.End + around}),
		}}
	}
	return patches
}

// fillHoles replaces the estimates in whatever holes a span touches.
func (o *joiner) fillHoles(ctx context.Context, at span, sources [][][]float32) error {
	fade := o.patchWindow() / 2
	o.patches = slices.DeleteFunc(o.patches, func(p *patch) bool { return p.replaced.End+int64(fade) <= at.Start })
	for _, p := range o.patches {
		touched := p.replaced.Widen(int64(fade))
		if !touched.Overlaps(at) {
			break
		}
		window := tf.Sine[float32](o.patchWindow())
		stft := tf.NewSTFT(window, len(window)/2)
		if p.gains == nil {
			if err := o.learn(ctx, p, stft); err != nil {
				return err
			}
		}
		filtered, err := o.filter(at, p.gains, stft)
		if err != nil {
			return err
		}
		share, rise := make([]float32, at.Length()), block.FadeIn(fade)
		for t := range share {
			frame := at.Start + int64(t)
			if depth := min(frame-touched.Start, touched.End-1-frame); depth >= int64(fade) {
				share[t] = 1
			} else if depth >= 0 {
				share[t] = rise[depth]
			}
		}
		for i, channels := range sources {
			for c, track := range channels {
				change := filtered[i][c]
				kernel.Sub(change, change, track)
				kernel.MulAdd(track, change, share)
			}
		}
	}
	return nil
}

// learn sets a patch's gains.
func (s *Song) learn(ctx context.Context, p *patch, stft *tf.STFT[float32]) error {
	power := newSources(s.stream.header, stft.Bins())
	re, im := make([]float32, stft.Bins()), make([]float32, stft.Bins())
	for _, neighbour := range p.neighbours {
		if neighbour.Empty() {
			continue
		}
		sources, err := s.decodeAgain(ctx, neighbour)
		if err != nil {
			return err
		}
		for i, channels := range sources {
			for c, track := range channels {
				for n := range stft.Frames(len(track)) {
					stft.Analyze(re, im, track, n)
					kernel.MulAdd(power[i][c], re, re)
					kernel.MulAdd(power[i][c], im, im)
				}
			}
		}
	}
	total := re
	for c := range s.stream.header.Channels {
		clear(total)
		for i := range power {
			// With nothing to go by, the sources share equally.
			kernel.AddConst(power[i][c], power[i][c], 1e-20)
			kernel.Add(total, total, power[i][c])
		}
		for i := range power {
			kernel.Div(power[i][c], power[i][c], total)
		}
	}
	p.gains = power
	return nil
}

// decodeAgain returns the estimates over a span, out of turn.
func (s *Song) decodeAgain(ctx context.Context, at span) ([][][]float32, error) {
	first, end := blocksIn(s.method, at)
	var pieces []*piece
	for index := first; index < end; index++ {
		in, err := s.input(ctx, index)
		if err != nil {
			return nil, err
		}
		p, err := s.estimate(ctx, index, in, s.options.Threads, func(float64) {})
		if err != nil {
			return nil, err
		}
		pieces = append(pieces, p)
	}
	sources := newSources(s.stream.header, int(at.Length()))
	sum(sources, at, pieces)
	return sources, nil
}

// filter returns the mixture over a span, under each source's gains.
func (s *Song) filter(at span, gains [][][]float32, stft *tf.STFT[float32]) ([][][]float32, error) {
	// Frames lie on the song's own grid, and those that touch the span are whole.
	wide := at.RoundOut(int64(stft.Hop())).Widen(int64(stft.Size()))
	mixture, err := s.mixture.read(wide)
	if err != nil {
		return nil, err
	}
	sources := newSources(s.stream.header, int(wide.Length()))
	bins := audio.NewBuffer(4, stft.Bins())
	re, im, partRe, partIm := bins[0], bins[1], bins[2], bins[3]
	for c, channel := range mixture {
		for n := range stft.Frames(len(channel)) {
			stft.Analyze(re, im, channel, n)
			for i := range sources {
				kernel.Mul(partRe, re, gains[i][c])
				kernel.Mul(partIm, im, gains[i][c])
				stft.Synthesize(sources[i][c], partRe, partIm, n)
			}
		}
	}
	for i := range sources {
		sources[i] = wide.Cut(sources[i], at)
	}
	return sources, nil
}
