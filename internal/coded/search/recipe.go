// Package search is the encoder of the methods coded and classic. It makes the choices that package
// payload writes down. None of it is part of the format, so any of it may change from one release to the next.
//
// A [Recipe] says how it goes about that. For the whole song:
//
//	plan.go        gives each source a scale and each segment its bytes, by a measure of error: sdr.go or ear.go
//	ledger.go      lets the segments of a long song take what one noise needs, and keeps their sum to the rate
//
// Then, for each segment, segment.go calls on these in turn:
//
//	rests.go       sets aside the sources that are silent
//	layout.go      has frames.go choose the transform's frames, and bands.go the model's bands
//	pans.go        finds what each channel has of the one before
//	fit.go         fits the NTF, towards the goal in objective.go
//	modelling.go   quantises its factors
//	pacing.go      finds the step at which the residual fills the bytes, by passes over it: pass.go
//	closed_loop.go decodes the result, and has corrections.go mend what listener.go hears wrong in it
package search

import (
	"context"
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/payload"
)

// Settings are a user's wishes. Zero leaves a choice to the search.
type Settings struct {
	Components, Iterations int
	FactorStep             float64
	// SDR is a mean over the stems to reach, in dB, in place of the rate.
	SDR float64
	// Noise, if it is not nil, takes the place of the rate in the tuning for the ear. It
	// has each stem's noise of coding over its mask, in dB. At 0 a stereo stem takes about 16 kbps, and 6 dB less doubles that.
	Noise []float64
	// Loudness, if it is not nil, lets encodings of a song and of its excerpts agree on how loud each stem is, and so
	// on what a noise means. An empty slice is filled with what is measured; a full one takes the place of that.
	Loudness *[]float64
	// These pick the papers' codes for the factors and for the residual.
	TwoGaussianFactors, GaussianResidual bool
}

// choosesModel reports whether the size of the model is left to the search.
func (s Settings) choosesModel() bool { return s.Components == 0 && s.FactorStep == 0 }

// Recipe is one way to encode: what is sent, which error is lowered, and how each step goes about it.
type Recipe struct {
	Settings
	tuning  payload.Tuning
	masking payload.Masking
	effort  effort

	measure measure
	// usefulRate, in kbps a track, is where more bits stop helping.
	usefulRate float64
	// evenLayout is the papers': frames of one size, and a band for each bin. Otherwise both are fitted to the music.
	evenLayout bool
	// findPans is false where the pans are left at zero.
	findPans bool
	// goal and envelopeWeight are those of the fit: see objective.
	goal           goal
	envelopeWeight float32
	// steps chooses how the factors are quantised.
	steps func(h *payload.Head, coarseness float64) factorSteps
	// finish turns a fitted model and the spectra into a payload.
	finish func(*task, context.Context, *modeller, [][]float32) (outcome, error)
	// trustsPlan is true if a segment that misses the plan's forecast has failed, and is worth a second try.
	trustsPlan bool
}

// ForSDR returns the recipe of coded that gives the best mean SDR, for a stream with the given header.
func ForSDR(h *bitstream.Header, s Settings) Recipe {
	return Recipe{
		Settings: s, tuning: payload.ForSDR, effort: sdrEffort(h), measure: squaredError{weighByCodedError}, usefulRate: math.Inf(1),
		findPans: true, goal: fewestBits, envelopeWeight: anchorWeight,
		steps: stepsByPrice(1), finish: (*task).sendResidual, trustsPlan: s.choosesModel() && s.SDR == 0,
	}
}

// ForEar returns the recipe of coded that hides each stem's error under its own mask.
func ForEar(h *bitstream.Header, s Settings) Recipe {
	r := ForSDR(h, s)
	if r.masking = leaningMasking; h.Version >= bitstream.Version3 {
		r.masking, r.finish = evenMasking, (*task).sendCorrected
	}
	r.tuning, r.effort, r.measure = payload.ForEar, earEffort(), maskedError{r.masking}
	r.trustsPlan = r.trustsPlan && s.Noise == nil
	r.envelopeWeight, r.steps = earEnvelopeWeight, stepsByPrice(earFactorShare)
	return r
}

// ModelAlone returns the recipe of classic, which sends no residual.
func ModelAlone(h *bitstream.Header, s Settings) Recipe {
	r := ForSDR(h, s)
	r.effort, r.measure, r.findPans = modelEffort(), squaredError{weighByWienerError}, false
	r.goal, r.envelopeWeight, r.finish, r.trustsPlan = leastError, 0, (*task).sendModel, false
	if s.choosesModel() {
		r.usefulRate = 5 // by then a model has said what it can
	}
	return r
}

// AsPublished returns the recipe with the papers' model: frames of one size, a variance for
// each bin, all stems weighed alike, an Itakura-Saito fit, and factors simply rounded.
func (r Recipe) AsPublished() Recipe {
	r.measure, r.evenLayout, r.findPans = squaredError{weighAlike}, true, false
	r.goal, r.envelopeWeight = likelihood, 0
	r.steps, r.effort.refitRounds, r.trustsPlan = stepsAsPublished, 0, false
	return r
}

// measure is the error that a recipe lowers.
type measure interface {
	// plan sets the planner's scales, noise and forecasts.
	plan(context.Context, *planner) error
	// binMasks returns what shapes the noise of coding, before there is a model. It is nil if that noise is even.
	binMasks(s payload.Shape, level, bins int, noise float32) *binMasks
	// setThresholds does the same for the fit.
	setThresholds(s *statistics, noise float32)
	// of returns a source's error in the present channel of a walk, in the units of the plan's forecasts.
	of(w *payload.Walk, source int, missed []float32) float64
	// weight returns what makes the errors of sources comparable, given a source's scale.
	weight(scale int) float64
}
