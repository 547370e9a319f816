package packing

import (
	"cmp"
	"context"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/match"
	"github.com/csiss/csiss/internal/parallel"
)

// mixAndEncode codes the mixture while the encoder surveys the stems, since either alone leaves cores idle.
func (r *run) mixAndEncode(ctx context.Context) error {
	ctx, stop := context.WithCancelCause(ctx)
	r.atEnd(func() { stop(nil) })
	mixed := r.fork()
	mixed.Progress = nil
	mix := sync.OnceValue(func() error { return mixed.do(ctx, mixing...) })
	if r.isHeardLossy() {
		mixer, err := encoder.NewMixer(ctx, r.song.Song)
		if err != nil {
			return err
		}
		defer mixer.Close()
		r.song.Heard = audio.NewClipAt(mixer.SampleRate, mixer.Channels, mixer.Frames, func(dst [][]float32, start int64) error {
			if err := mix(); err != nil {
				return err
			} else if mixed.song.Heard == nil {
				return mixer.ReadAt(dst, start)
			}
			return mixed.song.Heard.ReadAt(dst, start)
		})
	}
	told, works := len(r.report.Notices), []func() error{mix, func() error { return r.encodeStems(ctx) }}
	_ = parallel.For(ctx, r.Options.Threads, len(works), func(_, i int) {
		if err := works[i](); err != nil {
			stop(err)
		}
	})
	for _, message := range mixed.report.Notices[told:] {
		r.notice(message)
	}
	r.carrier, r.gain, r.decoded, r.song.Heard = mixed.carrier, mixed.gain, mixed.decoded, mixed.song.Heard
	return context.Cause(ctx)
}

// isHeardLossy reports whether the run codes the mixture with a loss that the encoder can allow for.
func (r *run) isHeardLossy() bool {
	return r.Embed != nil && !r.isCopied && r.Embed.Container.Lossy() && r.decodesOwnWork()
}

// hearMixture decodes the lossy audio that was just coded, and aligns it as a decoder will.
// The encoder can then correct the stems that the listener really gets.
func (r *run) hearMixture(ctx context.Context) error {
	if r.song.Heard, r.decoded = nil, nil; !r.isHeardLossy() {
		return nil
	}
	r.progress("reading the mixture back")(0)
	mixer, err := encoder.NewMixer(ctx, r.song.Song)
	if err != nil {
		return err
	}
	defer mixer.Close()
	decoded, err := r.decodeCarrier(ctx)
	if err != nil {
		return err
	}
	r.decoded = decoded
	clip, err := decoded.AtRate(mixer.SampleRate)
	if err != nil {
		return err
	}
	probes, err := probeMixture(mixer)
	if err != nil || len(probes) == 0 || clip.Channels != mixer.Channels {
		return err
	}
	signal := match.Signal{Channels: clip.Channels, Frames: clip.Frames, Resampled: clip != decoded, ReadAt: clip.ReadAt}
	aligned, err := match.Find(ctx, signal, probes, mixer.SampleRate)
	if err == nil && !aligned.Wrong() { // if it is wrong, checkPacked will say why
		r.song.Heard = audio.NewClipAt(mixer.SampleRate, mixer.Channels, mixer.Frames, aligned.ReadAt)
	}
	return err
}

// decodeCarrier returns its samples. A long one is decoded in several parts at once.
func (r *run) decodeCarrier(ctx context.Context) (*audio.Clip, error) {
	const leastPartSeconds, mostParts = 30, 4
	clip := audio.ClipOnDemand(r.Embed.Name, whole(r.carrier))
	if clip == nil {
		reader, err := audio.NewReader(ctx, r.Embed.Name, whole(r.carrier))
		if err != nil {
			return nil, err
		}
		if clip, err = reader.Clip(); err != nil {
			return nil, err
		}
	}
	r.atEnd(func() { clip.Close() })
	parts := int64(min(parallel.Workers(r.Options.Threads), int(clip.Seconds()/leastPartSeconds)+1, mostParts))
	return clip, parallel.Try(ctx, int(parts), int(parts), func(_, part int) (err error) {
		one := audio.NewBuffer(clip.Channels, 1)
		for at := int64(part) * clip.Frames / parts; at < int64(part+1)*clip.Frames/parts && err == nil; at += int64(clip.SampleRate / 4) {
			err = cmp.Or(ctx.Err(), clip.ReadAt(one, at))
		}
		return err
	})
}

// probeMixture takes some samples from passages all over the song, leaving out silent ones.
func probeMixture(mixer *encoder.Mixer) (probes []match.Probe, err error) {
	const passages, longest, stride = 12, 1 << 15, 101
	frames := int(min(mixer.Frames/passages+1, longest))
	passage := audio.NewBuffer(mixer.Channels, frames)
	for i := range int64(passages) {
		start := i * mixer.Frames / passages
		if err := mixer.ReadAt(passage, start); err != nil {
			return nil, err
		}
		var probe match.Probe
		for _, samples := range passage {
			var taken match.Samples
			for at := 0; at < frames; at += stride {
				taken.Times, taken.Values, taken.Steps = append(taken.Times, start+int64(at)), append(taken.Values, samples[at]), append(taken.Steps, 0)
			}
			probe.Channels, probe.Energy = append(probe.Channels, taken), probe.Energy+float64(kernel.Dot(taken.Values, taken.Values))
		}
		if probe.Energy > 0 {
			probes = append(probes, probe)
		}
	}
	return probes, nil
}

// decodesOwnWork reports whether the job's method has any use for that.
func (r *run) decodesOwnWork() bool {
	method, ok := r.Options.Method.(interface{ ForEar() bool })
	return ok && method.ForEar() && r.Options.Version != bitstream.Version2
}
