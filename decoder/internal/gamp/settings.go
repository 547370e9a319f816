package gamp

import (
	"math/rand/v2"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/model"
)

// Settings are what a preset chooses. All were chosen by trial, for mean SDR
// in a given time, on the corpus. BenchmarkDepartures measures what each is worth.
type Settings struct {
	windows      []window // each has a view and a model of its own
	adaptWeights bool     // of the windows, to the song

	freeRounds    int // before the NTF, with variances that follow the evidence alone
	rounds        int // with the NTF
	networkRounds int // after those, with the network too; only in stereo
	updates       int // of the NTF in each round before the network's, each with an E-step of its own
	// The panning is learnt in so many rounds. Then it stays, so that the model can settle.
	panningRounds int

	rank       int
	momentum   float64 // of the NTF's factors, from round to round
	refinement int     // steps from the NTF's variances to those of a round's posterior
	slack      float64 // see setSlack
	skipPauses bool    // takes them for silence, which costs no time
	network    *Network

	recorder *recorder // see Examples
}

const (
	usualWindow    = 0.05 // seconds
	overlap        = 2    // frames over each sample
	startingSweeps = 6    // of a new NTF, on the variances that the free rounds found
	// damping is the share of the way to a round's posterior mean that the state moves.
	damping = 0.9

	// A lossy mixture wants more slack, as the model of its noise is rough.
	exactSlack, lossySlack = 0.001, 0.005

	// Up to this sample rate there is time for more.
	lowSampleRate = 24000
	// With more tracks than this, the default saves two rounds, to stay well ahead of real time.
	manyTracks = 12
)

var (
	freeStep  = model.Refinement{FrameReach: 2, BinReach: 2, Inertia: 0.001}
	finerStep = model.Refinement{FrameReach: 2, BinReach: 2, Inertia: 0.04}

	defaultWindows = []window{{usualWindow, 3000, allHertz, 1}, {0.2, 1400, 1400, 1}}
	bestWindows    = []window{{usualWindow, 3000, allHertz, 1}, {0.025, 3000, allHertz, 0.5}, {0.1, 3000, 12000, 1}, {0.2, 3000, 3000, 1}, {0.4, 700, 700, 0.5}}
)

// Plain returns the settings of a problem's preset, with the NTF alone as the prior.
func Plain(problem *recovery.Problem) Settings {
	how := Settings{
		windows: wideWindows(3000, usualWindow), freeRounds: 3, rounds: 13, updates: 2,
		rank: 32, momentum: 0.8, refinement: 2, panningRounds: 8,
	}
	switch {
	case problem.Preset == recovery.Fast:
		how.windows, how.rounds, how.skipPauses = wideWindows(1400, usualWindow), 6, true
	case problem.Preset == recovery.Best:
		how.windows, how.freeRounds, how.rounds, how.rank, how.refinement = wideWindows(3000, 0.025, usualWindow, 0.11, 0.22), 5, 30, 64, 1
	case problem.SampleRate <= lowSampleRate:
		how.windows, how.rounds, how.rank = wideWindows(3000, usualWindow, 0.11), 11, 48
	}
	if problem.Noise != nil {
		how.slack = lossySlack
	}
	return how
}

// Default returns the settings of a problem's preset. The fast one is [Plain]'s.
func Default(problem *recovery.Problem) Settings {
	how := Plain(problem)
	if problem.Preset == recovery.Fast {
		return how
	}
	how.adaptWeights, how.slack, how.network, how.refinement = true, max(how.slack, exactSlack), trained(), 2
	how.freeRounds, how.rounds, how.networkRounds = 2, 8, 4
	switch {
	case problem.Preset == recovery.Best:
		how.windows, how.rounds, how.networkRounds = bestWindows, 14, 12
	case problem.SampleRate <= lowSampleRate:
		how.windows, how.rounds = []window{defaultWindows[0], {0.1, 3000, 6000, 1}, {0.2, 700, 700, 1}}, 9
	case len(problem.Sources)*len(problem.Mixture) > manyTracks:
		how.windows, how.rounds = defaultWindows, 6
	default:
		how.windows = defaultWindows
	}
	if len(problem.Mixture) != 2 {
		how.rounds, how.networkRounds = how.rounds+how.networkRounds, 0
	}
	return how
}

// Training returns settings like those of the presets, drawn at random, with a network in training.
func Training(network *Network, random *rand.Rand) Settings {
	how := Default(&recovery.Problem{SampleRate: lowSampleRate + 1, Mixture: make([][]float32, 2)})
	how.network, how.rounds, how.networkRounds = network, 4+random.IntN(3), 6
	if random.IntN(5) == 0 {
		how.windows = []window{bestWindows[1], bestWindows[2], bestWindows[4]}
	}
	return how
}
