package separate

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/restore/declip"
	"github.com/csiss/csiss/restore/internal/stream"
)

// Span is the frames from Start up to End.
type Span struct{ Start, End int64 }

// ErrNoActivityCue is the error of silences that tell no source from another.
var ErrNoActivityCue = errors.New("no source is silent while another plays, so nothing tells them apart")

// ActivityOptions steer [ByActivity]. The zero value is the default.
type ActivityOptions struct {
	// Clipping, if not nil, is mended by the same model that separates.
	Clipping declip.Clipping
	// Published runs the method as its paper does: one random start, windows of
	// 64 ms, and plain EM.
	Published bool

	Components int // for each source; 0 means 8, or 5 if Published
	Starts     int // random starts, which are averaged; 0 means 4, or 1 if Published
	Iterations int // of each start; 0 means 50, or 100 if Published
	Seed       uint64

	Threads int // 0 means every core; the result does not depend on it
	// Progress, if set, takes the share of the work that is done, from 0 to 1.
	Progress func(done float64)
}

// Validate returns what is wrong with the options, if anything.
func (o ActivityOptions) Validate() error {
	const mostStarts = 16 // they are all kept
	if o.Starts > mostStarts {
		return fmt.Errorf("cannot average %d starts: ask for 1 to %d", o.Starts, mostStarts)
	}
	return BlindOptions{Sources: 2, Components: o.Components, Starts: o.Starts, Iterations: o.Iterations}.Validate()
}

// ByActivity separates a mixture given when each source is silent:
// silences[source] lists those spans, in any order. It gives write the sources
// piece by piece, as [source][channel][frame]; write must not keep them.
//
// The sources sum to the mixture, or with Clipping to the mended mixture. Each
// is zero in its silences, except that sound where all are said to be silent is
// shared evenly. Memory does not grow with the mixture's length.
func ByActivity(ctx context.Context, mixture *audio.Clip, silences [][]Span, options ActivityOptions, write func(sources [][][]float32) error) error {
	if err := options.Validate(); err != nil {
		return err
	}
	if len(silences) < 2 || len(silences) > MaxSources {
		return fmt.Errorf("cannot separate %d sources: name 2 to %d", len(silences), MaxSources)
	}
	if options.Clipping != nil && len(options.Clipping) != mixture.Channels {
		return fmt.Errorf("the clipping describes %d channels, and the mixture has %d", len(options.Clipping), mixture.Channels)
	}
	plan, err := newTimeline(silences, mixture.Frames)
	if err != nil {
		return err
	}
	s := newActivityModel(options, mixture.SampleRate, len(silences))
	channels, margin := mixture.Channels, 2*s.framing.Size

	// A mixture that is too long to model at once lends an excerpt to learn the spectra from.
	length := max(min(learningSeconds*mixture.SampleRate, mostLearningSamples/channels), 8*margin)
	learning := 0.9 // its share of the work
	if mixture.Frames > int64(length) {
		learning = 1 / (1 + float64(mixture.Frames)/float64(2*length))
		excerpt, where, err := plan.excerpt(mixture, length, 2*margin)
		if err != nil {
			return err
		}
		if _, err := s.fit(ctx, excerpt, where, func(done float64) { s.Progress(learning * done) }); err != nil {
			return err
		}
		length = max(length/4, 8*margin)
	} else {
		learning = 0
	}
	return stream.Job{
		Length: length, Margin: margin, Extra: len(silences) * channels,
		Progress: func(done float64) { s.Progress(learning + (1-learning)*done) },
		Mend: func(ctx context.Context, block stream.Block) error {
			sources := slices.Collect(slices.Chunk(block.Samples[channels:], channels))
			where := plan.cut(Span{block.Start, block.Start + int64(len(block.Samples[0]))})
			fitted, err := s.fit(ctx, block.Samples[:channels], where, block.Report)
			if err != nil {
				return err
			}
			if err := fitted.split(ctx, sources); err != nil {
				return err
			}
			where.enforce(sources, mixture.SampleRate)
			return nil
		},
		Write: func(samples [][]float32) error {
			return write(slices.Collect(slices.Chunk(samples[channels:], channels)))
		},
	}.Run(ctx, mixture)
}

const (
	learningSeconds     = 40
	mostLearningSamples = 4 << 20 // in all channels
)

func (o ActivityOptions) complete() (ActivityOptions, float64) {
	components, starts, iterations, window := 8, 4, 50, 0.128
	if o.Published {
		components, starts, iterations, window = 5, 1, 100, 0.064
	}
	o.Components, o.Starts, o.Iterations = cmp.Or(o.Components, components), cmp.Or(o.Starts, starts), cmp.Or(o.Iterations, iterations)
	if o.Progress == nil {
		o.Progress = func(float64) {}
	}
	return o, window
}
