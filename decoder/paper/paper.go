// Package paper is the recovery algorithm as it was published, with the
// published settings: an Itakura-Saito NTF of 18 components, learnt from a
// random start by 50 rounds of plain EM with the exact E-step, on
// half-overlapping sine windows of 64 ms.
//
// The paper has mono sources at 16 kHz. At other rates the window is the power
// of two nearest to 64 ms, and the channels of a stereo song are further tracks
// of the one NTF. It does not say how often the factors are updated in a round:
// here, five times. A frame with more than 512 samples is split, as
// [model.SampledSources] describes, so that the cost grows only linearly with
// the rate from there on.
package paper

import (
	"context"
	"math/rand/v2"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

const (
	windowSeconds = 0.064
	components    = 18
	rounds        = 50
	sweeps        = 5
)

// Algorithm is the published algorithm. It has one preset.
type Algorithm struct{}

// Name returns "paper".
func (Algorithm) Name() string { return "paper" }

// Description says what the algorithm does.
func (Algorithm) Description() string {
	return "the published algorithm and settings: NTF of 18 components, 50 rounds of exact EM; slow"
}

// Recover implements [recovery.Algorithm].
func (Algorithm) Recover(ctx context.Context, problem *recovery.Problem) ([][][]float32, error) {
	estimates := problem.NewEstimates()
	if problem.Frames() == 0 || len(problem.Sources) == 0 {
		return estimates, nil
	}
	framing := model.NewFraming(problem.SampleRate, windowSeconds, 2)
	var channels []*model.SampledSources
	var shares [][]float32 // of the mixture, for the scale of the random start
	for c, mixture := range problem.Mixture {
		var sources []model.Samples
		for _, source := range problem.Sources {
			sources = append(sources, observed(source.Tracks[c], len(mixture)))
		}
		if problem.Noise != nil {
			sources = append(sources, observed(problem.Noise[c], len(mixture)))
		}
		channel := model.NewSampledSources(framing, mixture, sources)
		channel.Threads = problem.Threads
		channels = append(channels, channel)
		for range sources {
			shares = append(shares, mixture)
		}
	}
	perChannel := len(shares) / len(channels)
	variance := framing.Power(shares...)
	level := variance.Mean() / float32(perChannel)
	kernel.Fill(variance.Data, level)

	ntf := model.NewNTF(variance, components, problem.Seed)
	ntf.Threads = problem.Threads
	err := model.Learn(ctx, ntf, model.PlainEM(model.Channels(channels...)), model.Schedule{
		Rounds: rounds, Sweeps: sweeps,
		AfterRound: func(done int) { problem.Report(float64(done) / (rounds + 1)) },
	})
	if err != nil {
		return nil, err
	}
	if err := ntf.Variances(ctx, variance); err != nil {
		return nil, err
	}
	for c, channel := range channels {
		sources, err := channel.Sources(ctx, variance.Slice(c*perChannel, (c+1)*perChannel))
		if err != nil {
			return nil, err
		}
		for j := range estimates {
			estimates[j][c] = sources[j]
		}
	}
	problem.Report(1)
	return estimates, nil
}

// observed returns a track's samples with the noise of uniform quantisation.
// Our streams spend no samples on silence, where the paper's would hold zeros:
// those are put back, as densely as the track's other samples.
func observed(track recovery.Track, length int) model.Samples {
	const widestSpacing = 100
	sounding := length
	for _, span := range track.Silent {
		sounding -= span.End - span.Start
	}
	spacing := widestSpacing
	if len(track.Times) > 0 {
		spacing = max(min(sounding/len(track.Times), widestSpacing), 1)
	}
	var samples model.Samples
	add := func(time int32, value, step float32) {
		samples.Times, samples.Values = append(samples.Times, time), append(samples.Values, value)
		samples.Noise = append(samples.Noise, step*step/12)
	}
	for i, time := range track.Times {
		add(time, track.Values[i], track.Steps[i])
	}
	random := rand.New(rand.NewPCG(1, 0)) // an even spacing would be blind to some frequencies
	for _, span := range track.Silent {
		for cell := span.Start; cell < span.End; cell += spacing {
			add(int32(cell+random.IntN(min(spacing, span.End-cell))), 0, 0)
		}
	}
	return samples
}
