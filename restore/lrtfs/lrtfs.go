// Package lrtfs is low-rank time-frequency synthesis (Févotte and Kowalski): a
// signal is a sum of Gabor atoms, whose coefficients have variances of low rank,
// plus white noise. [Denoise] takes noise of any colour, and hum.
//
// [Estimate], [EstimateComplex] and [Recover] work on a signal in memory, all at
// once. [Denoise], [Components], [Layers] and [SenseAndRecover] take a recording
// of any length, block by block, in bounded memory.
package lrtfs

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/bits"

	"github.com/csiss/csiss/internal/shrink"
	"github.com/csiss/csiss/model"
)

// Limits of Options.
const (
	MinWindow = 64
	MaxWindow = 1 << 15
	MaxRank   = 64
)

// Options steer every function of the package. The zero value is ready for use.
type Options struct {
	// Window is the length of an atom in samples, a power of two. 0 means one that
	// suits a recording's sample rate, and 1024 for a signal in memory.
	Window int
	// Rank is the number of components, K. 0 means 10, or for Denoise 20.
	Rank int
	// Noise is the RMS of the white noise in each channel, which sets λ.
	// 0 means that it is estimated. Recovery from measurements ignores it.
	Noise float64
	// Profiles, if not nil, is the noise of each channel for Denoise, in place of Noise.
	Profiles []NoiseProfile

	Threads int // 0 means every core; the result does not depend on it
	// Progress, if set, takes the share of the work that is done, from 0 to 1.
	Progress func(done float64)
}

// Validate returns what is wrong with the options, if anything.
func (o Options) Validate() error {
	switch {
	case o.Window != 0 && (o.Window < MinWindow || o.Window > MaxWindow || bits.OnesCount(uint(o.Window)) != 1):
		return fmt.Errorf("cannot use a window of %d samples: choose a power of two from %d to %d", o.Window, MinWindow, MaxWindow)
	case o.Rank < 0 || o.Rank > MaxRank:
		return fmt.Errorf("cannot use %d components: choose 1 to %d", o.Rank, MaxRank)
	case !(o.Noise >= 0) || math.IsInf(o.Noise, 0):
		return fmt.Errorf("the level of the noise cannot be %v", o.Noise)
	}
	return nil
}

// The paper's settings.
const (
	paperWindow  = 1024
	paperSeconds = 0.046
	paperRank    = 10
)

// longSeconds is the window in which most music is sparser than in the paper's.
const longSeconds = 0.093

// complete validates the options and fills in their defaults.
func (o *Options) complete(window, rank int) error {
	if err := o.Validate(); err != nil {
		return err
	}
	o.Window, o.Rank = cmp.Or(o.Window, window), cmp.Or(o.Rank, rank)
	if o.Progress == nil {
		o.Progress = func(float64) {}
	}
	return nil
}

// within returns the options for the part of the work between two shares of it.
func (o Options) within(from, to float64) Options {
	report := o.Progress
	o.Progress = func(done float64) { report(from + done*(to-from)) }
	return o
}

// windowOf returns the power of two nearest to a duration.
func windowOf(seconds float64, sampleRate int) int {
	return min(max(model.NewFraming(sampleRate, seconds, 2).Size, MinWindow), MaxWindow)
}

const (
	// workingNoise is the RMS to which the noise of each channel is scaled, so that
	// one λ serves them all and float32 has room on both sides.
	workingNoise = 1e-3
	// lambda is a fifth of the noise's variance, not all of it: the joint estimate
	// silences whatever lies under about 4λ, and an atom holds half the variance.
	lambda = workingNoise * workingNoise / 5
	// slack is that of shrink.LowRank.
	slack = 0.5
)

// effort is how long the joint estimate works: the values of λ, the rounds at each,
// and in a round the steps of the coefficients and the updates of the factors.
type effort struct{ values, rounds, steps, sweeps int }

// A few updates suffice for the variances as a whole, but it takes many for the components to come apart.
const (
	quickSweeps    = 2
	thoroughSweeps = 20
)

// pilotEffort serves where the estimate only steers a Wiener filter, and need not converge.
var pilotEffort = effort{6, 2, 2, quickSweeps}

func fullEffort(sweeps int) effort { return effort{10, 3, 3, sweeps} }

// reporting returns the schedule, made to report its progress.
func (o Options) reporting(schedule shrink.Schedule) shrink.Schedule {
	schedule.AfterValue = func(done int, _ float64) error {
		o.Progress(float64(done) / float64(schedule.Values))
		return nil
	}
	return schedule
}

// analyze returns a layer that holds the signal's analysis coefficients.
func (o Options) analyze(ctx context.Context, shape shrink.Shape, signal [][]float32) (*shrink.Layer, error) {
	layer := shrink.NewLayer(shape, o.Window, o.Threads)
	return layer, layer.Analyze(ctx, signal)
}

// estimate is the joint estimate for a signal at the working level. If like is
// given, the components are its own, and only their activations are learnt.
func (o Options) estimate(ctx context.Context, shape shrink.Shape, signal [][]float32, work effort, like *model.NTF) (*shrink.Layer, *model.NTF, error) {
	layer, err := o.analyze(ctx, shape, signal)
	if err != nil {
		return nil, nil, err
	}
	var prior shrink.LowRank
	if like != nil {
		prior = shrink.LowRank{NTF: like.ForFrames(layer.Re.Frames, model.FactorQ|model.FactorW), Sweeps: work.sweeps}
	} else if prior, err = shrink.NewLowRank(ctx, layer, o.Rank, work.sweeps); err != nil {
		return nil, nil, err
	}
	prior.Slack = slack
	layer.Prior = prior
	schedule := shrink.Schedule{From: 10 * lambda, To: lambda, Values: work.values, Rounds: work.rounds, Steps: work.steps}
	return layer, prior.NTF, shrink.NewSolver(shrink.Direct(signal), layer).Run(ctx, o.reporting(schedule))
}

func realShape(signal [][]float32) shrink.Shape {
	return shrink.Shape{Tracks: len(signal), Length: len(signal[0])}
}
