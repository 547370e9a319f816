package master

import (
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/master/mixdown"
)

// tally holds the energies of some stretch of the song.
type tally struct {
	master, left, excess float64         // the master's, the remainder's, and that which sticks out of the mix
	heldOut, missed      float64         // as in mixdown.Result
	octaves              mixdown.Octaves // of the remainder
	residual             bool
	stems                []stemTally
}

type stemTally struct {
	given, heard float64 // in its file, and in the master
	mixdown.Processing
}

func (t *tally) add(other tally) {
	t.master, t.left, t.excess = t.master+other.master, t.left+other.left, t.excess+other.excess
	t.heldOut, t.missed, t.residual = t.heldOut+other.heldOut, t.missed+other.missed, t.residual || other.residual
	kernel.Add(t.octaves[:], t.octaves[:], other.octaves[:])
	if t.stems == nil {
		t.stems = make([]stemTally, len(other.stems))
	}
	for j, stem := range other.stems {
		t.stems[j].given += stem.given
		t.stems[j].heard += stem.heard
		t.stems[j].Add(stem.Processing)
	}
}

func sumTallies(tallies []tally) (sum tally) {
	for _, t := range tallies {
		sum.add(t)
	}
	return sum
}
