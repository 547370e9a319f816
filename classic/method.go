// Package classic holds the two methods that model the stems at the encoder.
//
// [Classic] sends an NTF model of the stems, and its decoder is a Wiener filter.
// [Coded] also sends what that filter misses, so its quality has no ceiling.
// Coded can be tuned for SDR or for the ear.
// Give either to [encoder.Encode]; package decoder reads both. docs/coded.md
// explains them, and docs/format-coded.md specifies their payloads.
//
// The odds of every symbol follow from the stream alone, never from the mixture,
// and are the same on every processor. The encoder's choices are not: two
// processors may write different streams of one song.
package classic

import (
	"context"
	"errors"
	"fmt"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/coded/search"
)

// Settings override what the methods otherwise choose by the rate and the music.
type Settings struct {
	// Components is the rank of each segment's model, the papers' K.
	Components int
	// FactorStep is the step of the factors' natural logarithms, the papers' Δ.
	// It is widened if the model would not fit the rate.
	FactorStep float64
	// Iterations is how many rounds of updates fit the model.
	Iterations int
	// TwoGaussianFactors codes the factors under a two-state Gaussian mixture,
	// and not in the context of their neighbours.
	TwoGaussianFactors bool
	// Plain models as the papers do: frames of one size, a variance for each bin,
	// all stems weighed alike, an Itakura-Saito fit, and factors simply rounded.
	Plain bool
}

// Paper returns the settings of the published methods. Set Components and
// FactorStep on them, and GaussianResidual in [Coded], to redraw the paper's curves.
func Paper() Settings { return Settings{Iterations: 250, TwoGaussianFactors: true, Plain: true} }

// Classic is the method that sends a model alone. It levels off near the oracle
// Wiener filter, so where more bits would not help it stays under the rate.
type Classic struct{ Settings }

// Coded is the method that sends a model and what its Wiener estimate misses.
type Coded struct {
	Settings
	// SDR, if above zero, is the mean over the stems to reach, in dB, at whatever rate.
	// Stems that are nearly silent do not count.
	SDR float64
	// GaussianResidual rounds the residual uniformly and codes it under the
	// model's Gaussian, as the papers do.
	GaussianResidual bool
	// Tune is what the bits are spent on.
	Tune Tuning
}

// Tuning is the measure of error that [Coded] lowers.
type Tuning int

const (
	// TuneSDR gives the best mean SDR.
	TuneSDR Tuning = iota
	// TuneEar hides each stem's error under that stem's own mask, fills with noise what is not sent, and corrects
	// each stem's energy in every critical band. It writes version 3 of the format, unless version 2, which has
	// no corrections, is asked for. It needs a rate, and does not go with the papers' settings.
	TuneEar
)

func (m Coded) check() error {
	switch {
	case !(m.SDR >= 0 && m.SDR <= MaxSDR):
		return fmt.Errorf("an SDR of %g dB: it must be above 0 and at most %d", m.SDR, MaxSDR)
	case m.Tune != TuneSDR && m.Tune != TuneEar:
		return fmt.Errorf("there is no tuning %d", m.Tune)
	case m.Tune == TuneEar && (m.SDR > 0 || m.Plain):
		return errors.New("tuning for the ear goes with neither an SDR to reach nor the papers' plain model")
	}
	return m.Settings.check()
}

// The limits of the settings.
const (
	MaxComponents = payload.MaxComponents
	MaxSDR        = 110
	MaxFactorStep = 20
	MaxIterations = 10000
)

func (s Settings) check() error {
	switch {
	case s.Components < 0 || s.Components > MaxComponents:
		return fmt.Errorf("%d components: the limit is 1 to %d", s.Components, MaxComponents)
	case !(s.FactorStep >= 0 && s.FactorStep <= MaxFactorStep):
		return fmt.Errorf("a factor step of %g: it must be above 0 and at most %d", s.FactorStep, MaxFactorStep)
	case s.Iterations < 0 || s.Iterations > MaxIterations:
		return fmt.Errorf("%d iterations: the limit is 1 to %d", s.Iterations, MaxIterations)
	}
	return nil
}

// A longer segment spreads the cost of W over more time; these bound its memory.
const (
	longestSeconds = 16
	mostSamples    = 4_700_000 // frames × tracks: 12 s of four stereo stems at 48 kHz
	leastSeconds   = 3
	// earSeconds lets a player in a browser decode a segment soon after a seek.
	earSeconds = 3
)

func segmentSeconds(h *bitstream.Header) float64 {
	return min(max(mostSamples/float64(h.Tracks()*h.SampleRate), leastSeconds), longestSeconds)
}

// mostBits is about what a sample takes at the finest step.
const mostBits = 28

// Describe implements [encoder.Method].
func (m Classic) Describe(header *bitstream.Header, _ float64) (float64, error) {
	header.Method = bitstream.Classic
	return segmentSeconds(header), m.check()
}

// Describe implements [encoder.Method].
func (m Coded) Describe(header *bitstream.Header, rate float64) (float64, error) {
	header.Method = bitstream.Coded
	if err := m.check(); err != nil {
		return 0, err
	}
	seconds := segmentSeconds(header)
	if m.Tune == TuneEar {
		if seconds = min(seconds, earSeconds); header.Version == bitstream.Version1 {
			header.Version = bitstream.Version3
		}
	}
	// Many tracks at a high quality need short segments, or a payload would not fit one.
	samples := float64(header.Tracks() * header.SampleRate)
	bitsPerSecond := min(2*1000*rate*float64(header.Stems()), mostBits*samples) // a loud segment may take twice its share
	if m.SDR > 0 {
		bitsPerSecond = min(m.SDR/6+6, mostBits) * samples
	}
	return min(seconds, 8*search.MostPayload/bitsPerSecond), nil
}

// ForEar reports whether the method is tuned for the ear: see [encoder.Method].
func (m Coded) ForEar() bool { return m.Tune == TuneEar }

// Plan implements [encoder.Method].
func (m Classic) Plan(ctx context.Context, job *encoder.Job) (encoder.Plan, error) {
	return m.plan(ctx, job, search.ModelAlone(job.Header, m.forSearch()))
}

// Plan implements [encoder.Method].
func (m Coded) Plan(ctx context.Context, job *encoder.Job) (encoder.Plan, error) {
	settings, recipe := m.forSearch(), search.ForSDR
	settings.SDR, settings.GaussianResidual = m.SDR, m.GaussianResidual
	if m.Tune == TuneEar {
		recipe = search.ForEar
	}
	return m.plan(ctx, job, recipe(job.Header, settings))
}

func (s Settings) forSearch() search.Settings {
	return search.Settings{Components: s.Components, Iterations: s.Iterations, FactorStep: s.FactorStep, TwoGaussianFactors: s.TwoGaussianFactors}
}

func (s Settings) plan(ctx context.Context, job *encoder.Job, recipe search.Recipe) (encoder.Plan, error) {
	if s.Plain {
		recipe = recipe.AsPublished()
	}
	return recipe.Plan(ctx, job)
}
