// Package master carries stems into a master: it finds each stem as it is heard
// there, so that they sum to it. It is a step before the encoder.
//
// Each stem has a delay and a fixed filter from each of its channels to each of the
// master's, which holds its gain, pan and polarity, and the mix's equaliser and width.
// The bus then gives the mix a gain for each band and instant (compressors, limiters,
// fades), and a clipper. That is all that mastering does. An engineer also gives each
// stem moving gains, saturation and reverb of its own. The stages, listed in fit.go:
//
//  1. Package align finds the master's lead-in and edits, and each stem's clock.
//  2. A few blocks, in which every stem plays, give what does not change: the
//     delays (delay.go), the filters (filter*.go), the clipper (clipper.go) and
//     how the gains move (motion.go). These are fitted by turns (survey.go).
//  3. Each block of the song gets its gains (dynamics.go, kalman.go). What remains is shared
//     among the stems or left as a residual (remainder.go), and the stems go to
//     temporary files (render.go).
//  4. Each section of the song in which too much remained is fitted again, with each
//     stem's own processing (sections.go, and package mixdown).
//
// Memory does not grow with the song, and the result does not depend on the number of threads.
package master

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song/align"
)

const (
	// maxPaths bounds the stems' channels times the master's: each pair has a filter in memory.
	maxPaths = 512
)

// ErrUnrelated is in the chain of the error for a master in which no stem is heard.
var ErrUnrelated = errors.New("none of the stems is heard in it")

// Options are the settings of [Fit].
type Options struct {
	Threads int // zero means every core
	// Lead, if not nil, is by how many seconds the master is already known to be later than the stems.
	Lead *float64
	// Progress, if set, is told the share of the work that is done. It is not called concurrently.
	Progress func(done float64)
}

// Heard is a song as it is heard in its master.
type Heard struct {
	// Song has the master as its mixture, and the stems that are in it, with its
	// timeline, sample rate and channels. They sum to it unless Residual is set.
	Song encoder.Song
	// Stems has a finding for each stem that was given, in their order.
	Stems []Finding
	// Explained is the share of the master's energy that the model accounts for,
	// before any of the remainder is shared among the stems.
	Explained float64
	// HeldOut is the same share for audio that was kept out of the fit of the stems' own
	// processing, and so cannot flatter it. It is NaN if the master needed no such fit.
	HeldOut float64
	// Residual says that the master holds something that is in no stem.
	Residual bool
	// Edits are the places where the master jumps to another part of the stems, which follow it.
	Edits []align.Edit
	// Exact says that the master is the sum of the stems, which are then untouched.
	Exact bool
	// IsHalf may be set before Report, if the residual is expected and becomes a stem, as beside a vocal alone.
	IsHalf bool

	spools []*spool
}

// Close frees the temporary files of the heard stems. It leaves the clips that were given open.
func (h *Heard) Close() { closeSpools(h.spools) }

// Fit finds the stems in a master. They may differ from it, and from each other,
// in length, channels and sample rate. The master must stay open while the result is used.
func Fit(ctx context.Context, stems []encoder.Stem, master *audio.Clip, options Options) (*Heard, error) {
	if err := checkShapes(stems, master); err != nil {
		return nil, err
	}
	if exact, err := isSum(ctx, stems, master); err != nil {
		return nil, err
	} else if exact {
		heard := &Heard{Song: encoder.Song{Stems: stems, Mixture: master}, Explained: 1, HeldOut: math.NaN(), Exact: true}
		for _, stem := range stems {
			heard.Stems = append(heard.Stems, Finding{Name: stem.Name, Fall: math.Inf(1), Reverb: math.Inf(-1)})
		}
		return heard, nil
	}
	f := newFit(stems, master, options)
	defer f.close()
	for _, stage := range stages {
		if err := stage(f, ctx); err != nil {
			closeSpools(f.spools)
			if errors.Is(err, ErrUnrelated) {
				err = fmt.Errorf("%s: %w: is it another song, at another speed, or more than %d s out of step with them?", master.Name, err, align.MaxOffsetSeconds)
			}
			return nil, err
		}
	}
	f.options.Progress(1)
	return f.result(), nil
}

func checkShapes(stems []encoder.Stem, master *audio.Clip) error {
	if master.Frames == 0 {
		return fmt.Errorf("%s: the master has no samples", master.Name)
	}
	tracks := 0
	for _, stem := range stems {
		tracks += stem.Clip.Channels
	}
	if most := maxPaths / master.Channels; tracks == 0 || tracks > most {
		return fmt.Errorf("%s: the stems have %d channels in all, and a master of %d channels can be fitted with 1 to %d; merge some stems",
			master.Name, tracks, master.Channels, most)
	}
	return nil
}
