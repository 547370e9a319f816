package separate

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/declip"
)

// activityModel models a mixture as an NTF in which each source has its own components,
// and those are zero while it is silent.
//
// The NTF has a track for each channel, not for each source: where no component
// is shared, the likelihood depends on the sources' sum alone.
type activityModel struct {
	ActivityOptions
	sampleRate, sources int
	framing             model.Framing
	// learnt holds each start, from the first stretch. Later ones keep its spectra.
	learnt []*model.NTF
}

func newActivityModel(options ActivityOptions, sampleRate, sources int) *activityModel {
	options, window := options.complete()
	return &activityModel{ActivityOptions: options, sampleRate: sampleRate, sources: sources, framing: model.NewFraming(sampleRate, window, 2)}
}

// fitted is a stretch of the mixture, and the models of it.
type fitted struct {
	*activityModel
	gain     float32 // that brought the stretch to a peak of 1
	channels []*model.DamagedMixture
	playing  []sourceSet // in each frame
	models   []*model.NTF
}

// fit models a stretch. It does not change the samples.
func (g *activityModel) fit(ctx context.Context, samples [][]float32, where timeline, report func(done float64)) (*fitted, error) {
	f := &fitted{activityModel: g}
	start, clipped, err := f.observe(ctx, samples)
	if err != nil {
		return nil, err
	}
	power := g.framing.Power(start...)
	for n := range power.Frames {
		end := int64((n + 1) * g.framing.Hop)
		f.playing = append(f.playing, where.playing(Span{end - int64(g.framing.Size), end}))
	}
	kernel.AddConst(power.Data, power.Data, 1e-8*power.Mean()+1e-20)
	posterior := model.Channels(f.channels...)
	for i := range g.Starts {
		ntf, iterations := f.newStart(power, i)
		step := func(done int) { report((float64(i) + float64(done)/float64(iterations)) / float64(g.Starts)) }
		if g.learnt == nil {
			if iterations, err = f.startSpectra(ctx, ntf, power, iterations); err != nil {
				return nil, err
			}
		}
		if g.Published && clipped {
			err = model.Learn(ctx, ntf, model.PlainEM(posterior), model.Schedule{Rounds: iterations, Sweeps: 1, AfterRound: step})
		} else {
			err = ntf.Fit(ctx, model.Evidence{Power: power}, iterations)
		}
		if err == nil && clipped && !g.Published {
			err = model.Learn(ctx, ntf, posterior, model.Schedule{Rounds: 2, Sweeps: 3})
		}
		if err != nil {
			return nil, err
		}
		step(iterations)
		f.models = append(f.models, ntf)
	}
	if g.learnt == nil {
		g.learnt = f.models
	}
	return f, nil
}

// observe sets up the posterior of each channel, and returns the signals to
// start the model from.
func (f *fitted) observe(ctx context.Context, samples [][]float32) (start [][]float32, clipped bool, err error) {
	signals, damage := make([][]float32, len(samples)), make([][]model.Damage, len(samples))
	var peak float32
	for c, signal := range samples {
		signals[c], damage[c] = slices.Clone(signal), make([]model.Damage, len(signal))
		if f.Clipping != nil {
			damage[c] = f.Clipping[c].Mark(signals[c])
		}
		clipped, peak = clipped || slices.Max(damage[c]) != model.Intact, max(peak, kernel.MaxAbs(signal))
	}
	f.gain, start = 1/max(peak, 1e-30), signals
	guessing := clipped && !f.Published
	if guessing {
		start = make([][]float32, len(samples))
		options := declip.Options{Preset: declip.Fast, Threads: f.Threads}
		err = declip.Restore(ctx, audio.NewClip(f.sampleRate, samples), f.Clipping, options, func(mended [][]float32) error {
			for c := range start {
				start[c] = append(start[c], mended[c]...)
			}
			return nil
		})
	}
	for c, signal := range signals {
		kernel.Scale(signal, signal, f.gain)
		channel := model.NewDamagedMixture(f.framing, signal, damage[c])
		if channel.Threads = f.Threads; guessing {
			kernel.Scale(start[c], start[c], f.gain)
			channel.Guess, channel.ExactLimit, channel.Barrier = start[c], 256, 0.06
		}
		f.channels = append(f.channels, channel)
	}
	return start, clipped, err
}

// newStart returns a model with the silences in it, and how long to train it.
func (f *fitted) newStart(like model.Tensor, i int) (ntf *model.NTF, iterations int) {
	if f.learnt == nil {
		ntf, iterations = model.NewNTF(like, f.sources*f.Components, f.Seed+uint64(i)), f.Iterations
	} else {
		ntf, iterations = f.learnt[i].ForFrames(like.Frames, model.FactorW|model.FactorQ), (f.Iterations+1)/2
	}
	ntf.Threads = f.Threads
	for n, playing := range f.playing {
		for k := range ntf.Rank() {
			if !playing.has(k / f.Components) {
				ntf.Silence(k, n, n+1)
			}
		}
	}
	return ntf, iterations
}

// startSpectra takes a random start's first steps, and returns how many of the iterations are left.
func (f *fitted) startSpectra(ctx context.Context, ntf *model.NTF, power model.Tensor, iterations int) (left int, err error) {
	if f.Published {
		// The paper updates W before H, so a source's components begin as the sound of its own times.
		for k := range ntf.Rank() {
			ntf.Fix(k, model.FactorH|model.FactorQ)
		}
		err = ntf.Update(ctx, model.Evidence{Power: power})
		ntf.Fixed = nil
		return iterations, err
	}
	// A frame tells the more of a source the fewer others play in it. Weighing the
	// first half of the updates so gains 1.5 dB on trios with solo passages.
	const weightPerSource, leastWeight = 0.1, 1e-3
	fewest := f.sources
	for _, playing := range f.playing {
		fewest = min(fewest, max(playing.size(), 1))
	}
	weighted := model.Evidence{Power: ntf.NewTensor(), Weight: ntf.NewTensor()}
	for n, playing := range f.playing {
		weight := float32(max(math.Pow(weightPerSource, float64(max(playing.size()-fewest, 0))), leastWeight))
		for c := range power.Tracks {
			kernel.Scale(weighted.Power.Row(c, n), power.Row(c, n), weight)
			kernel.Fill(weighted.Weight.Row(c, n), weight)
		}
	}
	return iterations - iterations/2, ntf.Fit(ctx, weighted, iterations/2)
}

// split sets sources to their posterior means, under the sum of the models.
func (f *fitted) split(ctx context.Context, sources [][][]float32) error {
	variance := model.NewTensor(f.sources, len(f.playing), f.framing.Bins())
	part := model.NewTensor(1, variance.Frames, variance.Bins)
	for c, channel := range f.channels {
		clear(variance.Data)
		for _, ntf := range f.models {
			for j := range f.sources {
				if err := f.sourceOf(ntf, j, c).Variances(ctx, part); err != nil {
					return err
				}
				kernel.AddScaled(variance.Slice(j, j+1).Data, part.Data, 1/float32(len(f.models)))
			}
		}
		means, err := channel.Sources(ctx, variance)
		if err != nil {
			return err
		}
		for j, mean := range means {
			kernel.Scale(sources[j][c], mean, 1/f.gain)
		}
	}
	return nil
}

// sourceOf returns the model of one source in one channel. It shares H and W with ntf.
func (f *fitted) sourceOf(ntf *model.NTF, source, channel int) *model.NTF {
	gains, first := model.NewMatrix(1, ntf.Rank()), source*f.Components
	copy(gains.Data[first:first+f.Components], ntf.Q.Row(channel)[first:])
	return &model.NTF{Q: gains, H: ntf.H, W: ntf.W, Floor: ntf.Floor, Threads: f.Threads}
}
