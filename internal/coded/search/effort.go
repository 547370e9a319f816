package search

import (
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
)

// effort is how rich a method's model is, and how hard the encoder searches.
type effort struct {
	// The rank is this times the root of the bytes, up to mostRank.
	rankFactor, mostRank float64
	// For each component: the bits that a band must hold, and that a frame must save.
	bandBits, frameBits float64
	// The search for frames tries so many starts within a frame's length, levels up to
	// longest, and overlaps down to narrowest levels under their frame's.
	alignments, longest, narrowest int
	steepnessStep                  int // between the windows that it tries
	// Rounds of the fit, and of each refit after a factor is quantised.
	rounds, refitRounds int
	probes              []int
	// paceReach is the share of its bits that a pass may make up for by their price. 0.02 costs
	// nothing that shows; 0.12 would spare most second passes, and cost 0.25 dB.
	paceReach float64
	// tabulatesRates prices magnitudes by a rateTable, and not by the network.
	tabulatesRates bool
}

// heavyLoad is the samples a second, of all tracks, past which coded gives up
// about 0.1 dB to stay well ahead of the song.
const heavyLoad = 200_000

// The efforts were chosen on the corpus.
var usualEffort = effort{
	rankFactor: 0.15, mostRank: 48, bandBits: 8, frameBits: 0.6,
	alignments: 4, longest: payload.TopLevel, narrowest: 3, steepnessStep: 1, rounds: 30, refitRounds: 4, probes: fineProbes, paceReach: 0.02,
}

func sdrEffort(h *bitstream.Header) effort {
	e := usualEffort
	if h.Tracks()*h.SampleRate > heavyLoad {
		e.bandBits, e.alignments, e.rounds, e.probes, e.steepnessStep = 16, 2, 22, quickProbes, 2
	}
	return e
}

// earEffort has no frames of over 50 ms. They smear the noise of one stem's notes, however well they suit another.
func earEffort() effort {
	e := usualEffort
	e.bandBits, e.frameBits, e.alignments, e.longest, e.narrowest = 30, 0, 1, payload.UsualLevel-1, 2
	e.rounds, e.refitRounds, e.probes, e.steepnessStep = 12, 1, quickProbes, 3
	e.mostRank, e.paceReach, e.tabulatesRates = 32, 0.06, true
	return e
}

// modelEffort is greater, since a model that is sent alone has all the bytes to itself.
func modelEffort() effort {
	e := usualEffort
	e.rankFactor, e.mostRank, e.bandBits, e.frameBits = 0.4, 64, 1.5, 3
	return e
}

// rank returns how many components the bytes can pay for.
func (t *task) rank() int {
	if t.Components > 0 {
		return t.Components
	}
	e := t.effort
	rank := min(e.rankFactor*math.Sqrt(float64(t.bytes)), max(e.mostRank, 3*float64(t.Sources)))
	return num.Clamp(int(rank), min(t.Sources, t.bytes/16+1), payload.MaxComponents)
}

// A payload needs at least so many bytes for each frame, each band and each pan.
const leastFrameBytes, leastBandBytes, leastPanBytes = 2, 4, 8

// affordable returns how many things of so many bytes the payload has room for.
// With a quality or a noise to reach, there is no bound.
func (t *task) affordable(bytesEach int) int {
	if t.ignoresBytes() {
		return math.MaxInt
	}
	return t.bytes / bytesEach
}
