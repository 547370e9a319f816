package inpaint

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/autoreg"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/model"
)

// plan is how a passage is estimated.
type plan struct {
	orderSeconds float64   // of the autoregression, beyond the gap's own length
	windows      []float64 // in seconds; each gets a model
	overlap      int
	guessShare   float32 // of the autoregression in the result: it errs differently
}

// Clicks come in thousands and their neighbours pin them down, so they get less work.
var (
	clickPlan = plan{orderSeconds: 0.006, windows: []float64{0.128}, overlap: 2}
	gapPlan   = plan{orderSeconds: 0.02, windows: []float64{0.128, 0.256}, overlap: 4, guessShare: 0.2}
)

const (
	shortestGapSeconds = 0.0015 // for gapPlan
	components         = 32
	startSweeps        = 20 // that fit the NTF to the guess
	roundSweeps        = 4
	lossPerRound       = 0.05 // the share of lost samples that earns a round of EM
	mostRounds         = 4
	learningLimit      = 256 // the largest system that a round solves exactly
	seed               = 1
)

// With more, the model would fit the first guess without the dictionary's help.
const componentsBesideDictionary = 2

// estimate fills the gaps of signals with the mean of several estimates.
func (p *passage) estimate(ctx context.Context, signals [][]float32) error {
	lost := 0
	for _, gap := range p.gaps {
		lost += gap.length()
	}
	plan := gapPlan
	if float64(lost) < shortestGapSeconds*float64(p.sampleRate*len(p.gaps)) {
		plan = clickPlan
	}
	// Where little is lost, the model of the guess is already that of the truth.
	rounds := min(int(float64(lost)/float64(len(p.damage))/lossPerRound), mostRounds)

	sum := audio.NewBuffer(len(signals), len(p.damage))
	for c, signal := range signals {
		if err := p.guess(ctx, signal, plan); err != nil {
			return err
		}
		kernel.Scale(sum[c], signal, plan.guessShare)
	}
	for _, seconds := range plan.windows {
		means, err := p.posteriorMean(ctx, signals, model.NewFraming(p.sampleRate, seconds, plan.overlap), rounds)
		if err != nil {
			return err
		}
		for c, mean := range means {
			kernel.AddScaled(sum[c], mean, (1-plan.guessShare)/float32(len(plan.windows)))
		}
	}
	copy(signals, sum)
	return nil
}

// guess fills the gaps by autoregression. Left empty, their edges would spread
// over every bin, and the NTF would take dozens of rounds to unlearn that.
func (p *passage) guess(ctx context.Context, signal []float32, plan plan) error {
	const highestOrder = 2048
	x, filters := widened(signal), make([]autoreg.Filter, len(p.gaps))
	rate := float64(p.sampleRate)
	longest := int(LongestFill * rate)
	for pass := range 2 { // the second sees each gap's later neighbours filled
		for i, gap := range p.gaps {
			if err := ctx.Err(); err != nil {
				return err
			}
			if pass == 0 {
				order := min(int(plan.orderSeconds*rate)+gap.length(), int(0.04*rate), highestOrder)
				reach := int64(max(2*order, int(0.03*rate)))
				around := span{max(gap.start-reach, 0), min(gap.end+reach, int64(len(x)))}
				filters[i] = autoreg.Burg(order, between(x[around.start:around.end], within(p.gaps, around))...)
			}
			if gap.length() <= longest {
				filters[i].Interpolate(x, int(gap.start), int(gap.end))
			} else if pass == 0 { // each side fades into the silence between them
				filters[i].Interpolate(x, int(gap.start), int(gap.start)+longest/2)
				filters[i].Interpolate(x, int(gap.end)-longest/2, int(gap.end))
			}
		}
	}
	for t, value := range x {
		signal[t] = float32(min(max(value, -2), 2)) // the known samples peak near 1
	}
	return nil
}

// posteriorMean learns one NTF for the signals, starting from the guess in
// their gaps, and returns them with the posterior mean there instead.
func (p *passage) posteriorMean(ctx context.Context, signals [][]float32, framing model.Framing, rounds int) ([][]float32, error) {
	channels := make([]*model.DamagedMixture, len(signals))
	for c, signal := range signals {
		channels[c] = model.NewDamagedMixture(framing, signal, p.damage)
		channels[c].Guess, channels[c].Threads, channels[c].ExactLimit = signal, p.Threads, learningLimit
	}
	variance := framing.Power(signals...)
	free := components
	if p.Dictionary != nil {
		free = componentsBesideDictionary
	}
	ntf := p.Dictionary.NewNTF(variance, p.sampleRate, free, seed)
	ntf.Threads = p.Threads
	kernel.AddConst(variance.Data, variance.Data, ntf.Floor)
	if err := ntf.Fit(ctx, model.Evidence{Power: variance}, startSweeps); err != nil {
		return nil, err
	}
	if err := model.Learn(ctx, ntf, model.Channels(channels...), model.Schedule{Rounds: rounds, Sweeps: roundSweeps}); err != nil {
		return nil, err
	}
	if err := ntf.Variances(ctx, variance); err != nil {
		return nil, err
	}
	means := make([][]float32, len(channels))
	for c, channel := range channels {
		var err error
		channel.ExactLimit = 0
		if means[c], err = channel.Mixture(ctx, variance.Slice(c, c+1)); err != nil {
			return nil, err
		}
	}
	return means, nil
}
