package packing

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/match"
)

// hearMixture decodes the lossy audio that was just coded, and aligns it as a decoder will.
// The encoder can then correct the stems that the listener really gets.
func (r *run) hearMixture(ctx context.Context) error {
	r.song.Heard = nil
	if r.Embed == nil || r.isCopied || !r.Embed.Container.Lossy() || !r.decodesOwnWork() {
		return nil
	}
	r.progress("reading the mixture back")(0)
	mixer, err := encoder.NewMixer(ctx, r.song.Song)
	if err != nil {
		return err
	}
	defer mixer.Close()
	reader, err := audio.NewReader(ctx, r.Embed.Name, whole(r.carrier))
	if err != nil {
		return err
	}
	decoded, err := reader.Clip()
	if err != nil {
		return err
	}
	r.atEnd(func() { decoded.Close() })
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
