package bounce

import (
	"cmp"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song/naming"
)

// Masters returns the files that could be the song as released, out of the bounces
// that [Find] gave. A mastered mix goes before one that only faders made, and that
// before the plain sum. Among equals, the plainest name wins.
func Masters(files []File, bounces []Bounce) []int {
	candidates := slices.DeleteFunc(slices.Clone(bounces), func(b Bounce) bool {
		return !b.isWholeSong(files) || slices.ContainsFunc(bounces, func(other Bounce) bool { return other.Proof <= Likely && b.lacksPartOf(other, files) })
	})
	var best stage
	for _, b := range candidates {
		// A lossy copy of any mix looks mastered, so it outranks nothing unless it is named so.
		if file := files[b.File]; file.Clip.Encoding != audio.Compressed || file.Name.Claim == naming.Master {
			best = max(best, b.stage())
		}
	}
	// A rough mix may be louder than the master. But a workstation calls its plain sum the master too.
	isFinal := func(b Bounce) bool { return files[b.File].Name.Claim != naming.Draft && b.stage() == best }
	if slices.ContainsFunc(candidates, isFinal) {
		candidates = slices.DeleteFunc(candidates, func(b Bounce) bool { return b.stage() < best })
	}
	rank := func(b Bounce) int {
		return [...]int{naming.Draft: 0, naming.NoClaim: 1, naming.Perhaps: 1, naming.Mix: 1, naming.Master: 2}[files[b.File].Name.Claim]
	}
	// The best copies first.
	slices.SortStableFunc(candidates, func(a, b Bounce) int {
		return cmp.Or(cmp.Compare(rank(b), rank(a)), cmp.Compare(files[b.File].Clip.Bits, files[a.File].Clip.Bits))
	})
	var masters []int
	for _, b := range candidates {
		isCopy := func(other int) bool { return Compare(files[b.File], files[other]) == Same }
		if rank(b) == rank(candidates[0]) && !slices.ContainsFunc(masters, isCopy) {
			masters = append(masters, b.File)
		}
	}
	return masters
}

// stage is how far a bounce has come from its stems.
type stage int

const (
	summed stage = iota
	mixed
	mastered
)

func (b Bounce) stage() stage {
	switch {
	case b.fit.gainsNear(1):
		return summed
	case b.fit.unexplainedByGains < exact:
		return mixed
	}
	return mastered
}

// isWholeSong tells a mix from which a spare take was left out from an instrumental or a bus.
func (b Bounce) isWholeSong(files []File) bool {
	missing := slices.DeleteFunc(slices.Clone(b.Lacks), func(stem int) bool { return files[stem].Name.Aid })
	isVocal := func(stem int) bool { return files[stem].Name.Part == naming.Vocals }
	switch name := files[b.File].Name; {
	case b.Proof == Partial || b.Proof > Named:
		return false
	case len(missing) == 0:
		return true
	case name.IsPartial() || len(missing) > max(1, len(b.Holds)/3):
		return false
	case name.IsMix():
		return true
	case slices.ContainsFunc(missing, isVocal) && !slices.ContainsFunc(b.Holds, isVocal):
		return false
	}
	return len(b.Holds) >= 3 && !b.fit.gainsNear(b.fit.parts[b.fit.largest()].gain)
}

// lacksPartOf tells whether another bounce holds all that b does, and more of the song.
func (b Bounce) lacksPartOf(other Bounce, files []File) bool {
	return !slices.ContainsFunc(other.Lacks, func(stem int) bool { return !slices.Contains(b.Lacks, stem) }) &&
		slices.ContainsFunc(b.Lacks, func(stem int) bool {
			return !slices.Contains(other.Lacks, stem) && !files[stem].Name.Aid
		})
}

// IsMasterOf tells whether a mixture holds its stems through gains, filters or a
// delay, and not as they are.
func IsMasterOf(mixture File, stems []File) bool {
	f := newFinder(append(slices.Clone(stems), mixture))
	if f.tooShort() {
		return false
	}
	whole, parts := len(stems), f.stems[:len(stems)]
	inStep := f.fitInStep(whole, parts)
	improves := func(fit fit) bool { return fit.unexplained < min(related, inStep.unexplainedBySum/3) }
	if inStep.unexplainedBySum < exact {
		return false
	} else if improves(inStep) {
		return true
	}
	_, moved := f.search(whole, parts)
	return improves(moved)
}

// Kinship is how near one file is to another.
type Kinship int

// The degrees.
const (
	Unrelated Kinship = iota
	Alike             // a poor copy, or the same take treated otherwise
	Same              // but for its level, its timing and what a good codec does
)

// Compare returns how near a is to b. Either may be the later.
func Compare(a, b File) Kinship {
	f := newFinder([]File{a, b})
	if f.tooShort() {
		return Unrelated
	}
	f.lookCloser()
	same := exact
	if a.Clip.Encoding == audio.Compressed || b.Clip.Encoding == audio.Compressed || a.Clip.SampleRate != b.Clip.SampleRate {
		same = 0.03
	}
	switch best := f.bestFit(0, []int{1}, 0); {
	case best.unexplainedByGains < same:
		return Same
	case best.unexplained < related:
		return Alike
	}
	return Unrelated
}
