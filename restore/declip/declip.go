// Package declip finds the clipping in a recording and restores its peaks.
//
// [Detect] or [Beyond] says which samples are clipped, and [Restore] estimates
// them. It starts from social sparsity at several window lengths, and favours at
// each moment the window that best undoes some further clipping of our own. It
// fits an NTF to that estimate, improves it by generalised EM, and takes the
// posterior mean.
package declip

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
	"github.com/csiss/csiss/restore/dictionary"
	"github.com/csiss/csiss/restore/internal/stream"
)

// Options says how to restore. The zero value is the default.
type Options struct {
	Preset Preset
	// Constraint is how the model keeps samples beyond the level. Only
	// model.Unconstrained can leave one short of it.
	Constraint model.Constraint
	// Dictionary, if not nil, adds its spectra to the model, as fixed components.
	Dictionary *dictionary.Dictionary
	Threads    int // 0 means every core; the result does not depend on it
	// Progress, if not nil, takes the share of the work that is done.
	Progress func(done float64)
}

const (
	blockSeconds  = 10
	marginSeconds = 0.4
)

// Restore passes the recording to write, in order, with its clipped samples
// restored. All others are exact, unless a tilt or a curve is undone.
// The result may pass full scale. write must not
// keep the samples. Memory does not grow with the recording's length.
func Restore(ctx context.Context, clip *audio.Clip, clipping Clipping, options Options, write func(samples [][]float32) error) error {
	switch {
	case len(clipping) != clip.Channels:
		return fmt.Errorf("declip: the clipping describes %d channels, and the recording has %d", len(clipping), clip.Channels)
	case options.Preset < 0 || int(options.Preset) >= len(plans):
		return fmt.Errorf("declip: unknown preset %d", options.Preset)
	case options.Constraint < model.CovarianceProjection || options.Constraint > model.Unconstrained:
		return fmt.Errorf("declip: unknown constraint %d", options.Constraint)
	case options.Preset == Fast && (options.Dictionary != nil || options.Constraint != model.CovarianceProjection):
		return errors.New("declip: the fast preset learns no model, so it takes no dictionary and no constraint")
	}
	return stream.Job{
		Length: blockSeconds * clip.SampleRate, Margin: int(marginSeconds * float64(clip.SampleRate)),
		Write: write, Progress: options.Progress,
		Mend: func(ctx context.Context, block stream.Block) error {
			equalised := audio.NewBuffer(clip.Channels, len(block.Samples[0]))
			for c, signal := range block.Samples {
				copy(equalised[c], signal)
			}
			if err := clipping.equalise(clip, equalised, block.Start); err != nil {
				return err
			}
			channels := make([]marked, clip.Channels)
			for c, signal := range equalised {
				channels[c] = clipping[c].mark(slices.Clone(signal), block.Start)
			}
			// A stereo pair is mended together, and other channels one by one.
			width := 1
			if clip.Channels == 2 {
				width = 2
			}
			for c := 0; c < clip.Channels; c += width {
				report := func(done float64) { block.Report((float64(c) + done*float64(width)) / float64(clip.Channels)) }
				if err := mend(ctx, channels[c:c+width], clip.SampleRate, options, report); err != nil {
					return err
				}
			}
			for c, channel := range channels {
				if clipping[c].Coupling == 0 {
					copy(block.Samples[c], channel.signal)
					continue
				}
				// The restored peaks go through the high-pass that the rest went through.
				kernel.Sub(channel.signal, channel.signal, equalised[c])
				highPass(channel.signal, clipping[c].Coupling, clip.SampleRate)
				kernel.Add(block.Samples[c], block.Samples[c], channel.signal)
			}
			return nil
		},
	}.Run(ctx, clip)
}
