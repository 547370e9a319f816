package bounce

import (
	"slices"

	"github.com/csiss/csiss/audio"
)

// Masters returns the files that could be the song as released, out of the bounces
// that [Find] gave. A mastered mix goes before one that only faders made, and that
// before the plain sum.
func Masters(files []File, bounces []Bounce) []int {
	candidates := slices.DeleteFunc(slices.Clone(bounces), func(b Bounce) bool {
		return !b.isWholeSong(files) || slices.ContainsFunc(bounces, func(other Bounce) bool { return b.lacksPartOf(other, files) })
	})
	// What csiss wrote came from one of the others.
	if fresh := slices.DeleteFunc(slices.Clone(candidates), func(b Bounce) bool { return files[b.File].Clip.SideInfo() != nil }); len(fresh) > 0 {
		candidates = fresh
	}
	var best stage
	for _, b := range candidates {
		// A lossy copy of any mix looks mastered, so it outranks nothing.
		if files[b.File].Clip.Encoding != audio.Compressed {
			best = max(best, b.stage())
		}
	}
	var masters []int
	for _, b := range candidates {
		if b.stage() >= best && (b.stage() != summed || masters == nil) { // plain sums are all the same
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
	missing := slices.DeleteFunc(slices.Clone(b.Lacks), func(stem int) bool { return namesAid(files[stem].Name) })
	isVocal := func(stem int) bool { return namesVocal(files[stem].Name) }
	switch name := files[b.File].Name; {
	case len(missing) == 0:
		return true
	case namesPartial(name) || len(missing) > max(1, len(b.Holds)/3):
		return false
	case namesMaster(name):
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
			return !slices.Contains(other.Lacks, stem) && !namesAid(files[stem].Name)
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

// Alike tells whether one file is a copy of another, perhaps a poor one.
func Alike(a, b File) bool {
	f := newFinder([]File{a, b})
	return !f.tooShort() && f.bestFit(0, []int{1}, 0).unexplained < related
}
