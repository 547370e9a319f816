package lrtfs

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/shrink"
)

const (
	// shortening is the ratio of the two layers' windows, as in the paper.
	shortening = 8
	// balance is μ. The paper's 0.05 suits its piano, but gives a kit's drums to the tonal layer.
	balance = 0.6
)

// Layers splits a recording into a tonal layer, of long atoms with variances of
// low rank, and a transient layer, of short atoms that are sparse. It gives
// write pieces of both and of the residual, with which they sum to the
// recording, each as [channel][frame].
func Layers(ctx context.Context, clip *audio.Clip, options Options, write func(tonal, transient, residual [][]float32) error) error {
	if err := options.complete(windowOf(longSeconds, clip.SampleRate), paperRank); err != nil {
		return err
	}
	noise, err := measureClip(ctx, clip, options.Noise, leastNoise)
	if err != nil {
		return err
	}
	blocks := newBlocks(clip, options.Window, 16) // a second layer costs as much as many signals
	return blocks.run(func(i int, block [][]float32) ([][][]float32, error) {
		parts, err := blocks.options(options, i).estimateLayers(ctx, noise.toWorking(block), clip.SampleRate)
		noise.fromWorking(parts...)
		return parts, err
	}, func(parts [][][]float32) error { return write(parts[0], parts[1], parts[2]) })
}

// estimateLayers returns the tonal and transient layers of a signal at the working level.
func (o Options) estimateLayers(ctx context.Context, signal [][]float32, sampleRate int) ([][][]float32, error) {
	shape := realShape(signal)
	tonal, transient := shrink.NewLayer(shape, o.Window, o.Threads), shrink.NewLayer(shape, o.Window/shortening, o.Threads)
	layers := []*shrink.Layer{tonal, transient}
	tonal.Weight, transient.Weight = balance, 1-balance
	for _, layer := range layers {
		layer.Floor *= layer.Weight
	}
	// Whichever layer has a sound first keeps it, so the start decides much.
	if err := shrink.SplitByMedians(ctx, signal, sampleRate, tonal, transient); err != nil {
		return nil, err
	}
	var power float64
	for _, samples := range signal {
		power += float64(kernel.Dot(samples, samples)) / float64(shape.Tracks*shape.Length)
	}
	last := max(lambda, 1e-3*power)
	prior, err := shrink.NewLowRank(ctx, tonal, o.Rank, thoroughSweeps)
	if err != nil {
		return nil, err
	}
	tonal.Prior, transient.Prior = prior, shrink.Sparse{}
	schedule := shrink.Schedule{From: max(0.1*power, last), To: last, Values: 3, Rounds: 1, Steps: 20}
	if err := shrink.NewSolver(shrink.Direct(signal), layers...).Run(ctx, o.reporting(schedule)); err != nil {
		return nil, err
	}
	parts := make([][][]float32, len(layers))
	for i, layer := range layers {
		if parts[i], err = layer.Signal(ctx); err != nil {
			return nil, err
		}
	}
	return parts, nil
}
