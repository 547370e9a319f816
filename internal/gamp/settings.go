package gamp

import (
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/model"
)

// Settings are what a preset chooses. BenchmarkDepartures measures what each is worth.
type Settings struct {
	windows    []float64 // seconds; each has a view and a model of its own
	detail     float64   // Hz up to which each bin has a variance of its own
	freeRounds int       // before the NTF, with variances that follow the evidence alone
	rounds     int       // with the NTF
	updates    int       // of the NTF in each of those, each with an E-step of its own
	rank       int
	momentum   float64 // of the NTF's factors, from round to round
	refinement int     // steps from the NTF's variances to those of a round's posterior
	// The panning is learnt in so many rounds. Then it stays, so that the model can settle.
	panningRounds int
	skipPauses    bool // takes them for silence, which costs no time
}

// Above this sample rate the default does without its second window, which would double its time for about 0.3 dB.
const lowSampleRate = 24000

// Plain returns the settings of a problem's preset, with the NTF alone as the prior.
func Plain(problem *recovery.Problem) Settings {
	preset, sampleRate := problem.Preset, problem.SampleRate
	how := Settings{
		windows: []float64{0.05}, detail: 3000, freeRounds: 3, rounds: 13, updates: 2,
		rank: 32, momentum: 0.8, refinement: 2, panningRounds: 8,
	}
	switch {
	case preset == recovery.Fast:
		how.detail, how.rounds, how.skipPauses = 1400, 6, true
	case preset == recovery.Best:
		how.windows, how.freeRounds, how.rounds, how.rank, how.refinement = []float64{0.025, 0.05, 0.11, 0.22}, 5, 30, 64, 1
	case sampleRate <= lowSampleRate:
		how.windows, how.rounds, how.rank = []float64{0.05, 0.11}, 11, 48
	}
	return how
}

const (
	overlap        = 2 // frames over each sample
	startingSweeps = 6 // of a new NTF, on the variances that the free rounds found
	// damping is the share of the way to a round's posterior mean that the state moves.
	damping = 0.9
)

var (
	freeStep  = model.Refinement{FrameReach: 2, BinReach: 2, Inertia: 0.001}
	finerStep = model.Refinement{FrameReach: 2, BinReach: 2, Inertia: 0.04}
)
