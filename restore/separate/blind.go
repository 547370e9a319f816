package separate

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// Limits of BlindOptions.
const (
	MaxSources    = 16
	MaxComponents = 64
	MaxStarts     = 1000
)

// blockFrames is how many frames are modelled at a time: 15 to 30 s.
const blockFrames = 320

// BlindOptions steer [Blind]. Only Sources must be set.
type BlindOptions struct {
	Sources int // from 2 to MaxSources
	Method  Method
	// Published runs the method as its paper does: on the left and right
	// spectrograms, from random positions, with a mask for each channel.
	// Otherwise the positions are found first, the spectrograms are of mixes that
	// each cancel one source, and the Wiener filter takes both channels at once.
	Published bool

	Components int // for each source; 0 means 12, or 3 if Published
	Starts     int // random starts; 0 means 4, or 10 if Published
	Iterations int // of the best start, and a quarter as many of the others; 0 means 160. If Published, of each, and 0 means 1000
	Seed       uint64

	Threads int // 0 means every core; the result does not depend on it
	// Progress, if set, takes the share of the work that is done, from 0 to 1.
	// It may be called from several goroutines at once.
	Progress func(done float64)
}

// Validate returns what is wrong with the options, if anything.
func (o BlindOptions) Validate() error {
	switch {
	case o.Sources < 2 || o.Sources > MaxSources:
		return fmt.Errorf("cannot separate %d sources: ask for 2 to %d", o.Sources, MaxSources)
	case !o.Method.known():
		return fmt.Errorf("unknown method %v", o.Method)
	case o.Components < 0 || o.Components > MaxComponents:
		return fmt.Errorf("cannot give a source %d components: ask for 1 to %d", o.Components, MaxComponents)
	case o.Starts < 0 || o.Starts > MaxStarts:
		return fmt.Errorf("cannot make %d starts: ask for 1 to %d", o.Starts, MaxStarts)
	case o.Iterations < 0:
		return fmt.Errorf("cannot run %d iterations: ask for 1 or more", o.Iterations)
	}
	return nil
}

// complete returns the options with their defaults, and the window's length in seconds.
func (o BlindOptions) complete() (BlindOptions, float64) {
	components, starts, iterations, window := 12, 4, 160, 0.128
	if o.Published {
		components, starts, iterations, window = 3, 10, 1000, 0.064
	}
	o.Components, o.Starts, o.Iterations = cmp.Or(o.Components, components), cmp.Or(o.Starts, starts), cmp.Or(o.Iterations, iterations)
	if o.Progress == nil {
		o.Progress = func(float64) {}
	}
	return o, window
}

// trialIterations returns how many updates every start gets. The best start shows early, and only it gets the rest.
func (o BlindOptions) trialIterations() int {
	if o.Published {
		return o.Iterations
	}
	return (o.Iterations + 3) / 4
}

// updates returns how many the starts get in all.
func (o BlindOptions) updates() float64 {
	return float64(o.Starts-1)*float64(o.trialIterations()) + float64(o.Iterations)
}

// Blind separates a stereo mixture into stereo images that sum to it, and
// returns their positions, from left to right. It gives the images to write in
// that order, piece by piece, as [source][channel][frame]; write must not keep them.
//
// Memory does not grow with the mixture's length. The error wraps
// [ErrNoSpatialCue] if the mixture gives nothing to tell sources apart by.
func Blind(ctx context.Context, mixture *audio.Clip, options BlindOptions, write func(images [][][]float32) error) ([]Position, error) {
	if err := options.Validate(); err != nil {
		return nil, err
	}
	options, seconds := options.complete()
	input, err := openStereo(ctx, mixture, model.NewFraming(mixture.SampleRate, seconds, 2).Size)
	if err != nil {
		return nil, err
	}
	x, err := input.excerpt()
	if err != nil {
		return nil, err
	}
	blocks := (input.frames + blockFrames - 1) / blockFrames
	learning := options.updates()
	learning /= learning + float64(blocks*refitSweeps) // its share of the work
	learnt, err := learnSpatialModel(ctx, x, options, func(done float64) { options.Progress(learning * done) })
	if err != nil {
		return nil, err
	}
	output := imageWriter{input: input, write: write}
	for block := range blocks {
		first, end := int(int64(block)*int64(input.frames)/int64(blocks)), int(int64(block+1)*int64(input.frames)/int64(blocks))
		here := learnt
		if blocks > 1 {
			x = newSpectra(end-first, x.re.Bins)
			if err := input.read(x, 0, first, end-first); err != nil {
				return nil, err
			}
			if here, err = learnt.refit(ctx, x); err != nil {
				return nil, err
			}
		}
		if err := output.add(here, x, first); err != nil {
			return nil, err
		}
		options.Progress(learning + (1-learning)*float64(block+1)/float64(blocks))
	}
	return learnt.positions, nil
}

// imageWriter overlaps and adds the frames of the images, block after block.
type imageWriter struct {
	input *stereo
	write func(images [][][]float32) error
	tails [][][]float32 // the last block's half frame, which the next one completes
}

// add filters x, whose frames are the mixture's from first, and writes the samples that they complete.
func (w *imageWriter) add(learnt *spatialModel, x spectra, first int) error {
	images := make([][][]float32, len(learnt.positions))
	for source := range images {
		images[source] = w.input.newSpan(x.re.Frames)
		if w.tails != nil {
			copy(images[source][0], w.tails[source][0])
			copy(images[source][1], w.tails[source][1])
		}
	}
	filter := learnt.newFilter()
	for frame := range x.re.Frames {
		filter.apply(x, frame)
		for source, image := range images {
			for channel, signal := range image {
				w.input.stft.Synthesize(signal, filter.images.re.Row(channel, source), filter.images.im.Row(channel, source), frame+1)
			}
		}
	}
	start, complete := w.input.start(first), x.re.Frames*w.input.stft.Hop()
	w.tails = nil
	for _, image := range images {
		w.tails = append(w.tails, [][]float32{slices.Clone(image[0][complete:]), slices.Clone(image[1][complete:])})
		for channel, signal := range image {
			image[channel] = signal[max(-start, 0):min(int64(complete), w.input.length-start)]
			kernel.Scale(image[channel], image[channel], 1/w.input.gain)
		}
	}
	return w.write(images)
}
