package master

import (
	"math"

	"github.com/csiss/csiss/encoder"
)

// Finding is what became of one stem in the master.
type Finding struct {
	Name string
	// Gain is how many dB louder it is in the master, all in all.
	Gain float64
	// Delay is how many seconds later it is in the master than in its file, at the master's start.
	Delay float64
	// Clock is how much faster it plays in the master, as a share of its own speed.
	Clock    float64
	Inverted bool
	// Movement is the standard deviation of its gain in dB, where its own processing was fitted.
	Movement float64
	// Reverb is the level of its reverb and echoes, in dB against all of it.
	Reverb float64
	// Effects names what else was found, such as "saturated".
	Effects []string
	// Fall estimates by how many dB muting it takes it down, before any coding.
	Fall float64
	// Silent says that its file holds only silence, and Absent that it is not in
	// the master, and so was left out. With either, the figures are zero.
	Silent, Absent bool
}

// result returns what the stages have found.
func (f *fit) result() *Heard {
	sum := sumTallies(f.tallies)
	heard := &Heard{
		Song: encoder.Song{Mixture: f.master}, Explained: max(1-sum.left/sum.master, 0), HeldOut: max(1-sum.missed/sum.heldOut, 0),
		Residual: sum.residual, Edits: f.placement.Edits, spools: f.spools,
	}
	for j, s := range f.stems {
		heard.Stems = append(heard.Stems, f.finding(s, f.placement.Stems[j].Clock, sum.stems[j]))
		if !s.absent {
			heard.Song.Stems = append(heard.Song.Stems, encoder.Stem{Name: s.name, Clip: f.spools[j].clip})
		}
	}
	return heard
}

func (f *fit) finding(s *stem, clock float64, t stemTally) Finding {
	found := Finding{Name: s.name, Silent: s.silent(), Absent: s.absent}
	if !s.heard() {
		return found
	}
	found.Gain = decibels(t.heard/float64(f.channels), t.given/float64(s.clip.Channels))
	found.Delay = (float64(s.delay) + s.fraction) / float64(f.rate)
	found.Clock, found.Inverted = clock, f.filters.inverted(s)
	found.Movement, found.Reverb, found.Effects = t.Movement(), decibels(t.Reverb, t.heard), t.Names()
	found.Fall = max(decibels(t.heard, t.Error), 0)
	return found
}

func decibels(energy, against float64) float64 { return 10 * math.Log10((energy+tiny)/(against+tiny)) }
