// Package bounce tells, by their content, which files of an export are made of the
// others: the master, a full mix, an instrumental, a bus.
//
// A file is a bounce if two or more of the others, each through a filter, add up to
// nearly all of it. One file that explains another alone, as a DI does its amplifier,
// makes no bounce. Names say where to look first, and settle what content cannot: a
// mix without the guide vocal is the master, and one without the vocal is not.
//
// A mix that the others do not add up to is known by its likeness to them (likeness.go).
//
// A plain folder must cost little, so a few windows of each file and one search for a
// lead-in decide whether anything needs a closer look.
package bounce

import (
	"cmp"
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song/naming"
)

// Shares of a file's power that its parts leave unexplained.
const (
	exact = 1e-3 // a sum, but for dither and the survey's rounding
	// The loudest of the test masters leave 0.04; microphones that hear each other leave 0.35 or more.
	bounced = 0.15
	// A mix that holds an instrument more than the stems leaves up to this,
	incomplete = 0.45
	// and may leave this if it is named as a mix.
	related = 0.6
)

// How many windows a survey has. A fit needs some for each file, too.
const quickWindows, closeWindows = 12, 96

// leastConnection is what makes a delay worth a fit. It is low, since the delay is rough, and a stem may have a latency.
const leastConnection = 0.15

// File is one of an export's.
type File struct {
	Name   naming.Meaning
	Clip   *audio.Clip
	IsStem bool // whatever it looks like
}

// Proof is how a bounce is known.
type Proof int

// The proofs.
const (
	Summed   Proof = iota // the others add up to nearly all of it
	Likely                // they are heard in it, and its name or its spectrum is that of a mix
	Partial               // it is named as an instrumental, an a cappella or a bus, and some of them are heard in it
	Named                 // it is named as a mix, and the files are too short to compare
	Doubtful              // they are heard in it, but it may be a microphone that hears them
	Stray                 // it is named as a mix or sounds like one, but is unlike them
)

// Bounce is a file that is made of others. Files go by their index.
type Bounce struct {
	File  int
	Holds []int
	Lacks []int // stems that are plainly not in it
	Proof Proof
	Delay float64 // seconds by which it is later than the stems

	fit fit
}

// HoldsMore tells whether much of the bounce is in none of the stems.
func (b Bounce) HoldsMore() bool { return b.fit.unexplained > bounced }

// finder holds what is known so far.
type finder struct {
	*survey
	files   []File
	stems   []int
	delays  map[int]int64 // of the bounces that are sums
	found   []Bounce
	isClose bool // the survey
}

// Find returns the bounces among the files, in their order.
func Find(ctx context.Context, files []File) ([]Bounce, error) {
	if len(files) < 2 {
		return nil, nil
	}
	f := newFinder(files)
	if !f.tooShort() && f.worthCloserLook() {
		f.lookCloser()
		f.findInStep(ctx)
		f.findOutOfStep(ctx)
	}
	f.findByLikeness(ctx)
	for file := range files {
		if delay, ok := f.delays[file]; ok && ctx.Err() == nil {
			f.found = append(f.found, f.describe(file, delay))
		}
	}
	slices.SortFunc(f.found, func(a, b Bounce) int { return cmp.Compare(a.File, b.File) })
	return f.found, ctx.Err()
}

func (f *finder) lookCloser() {
	if !f.isClose {
		f.survey, f.isClose = newSurvey(f.timeline, max(closeWindows, 3*len(f.files))), true
	}
}

func newFinder(files []File) *finder {
	f := &finder{files: files, delays: map[int]int64{}}
	var clips []*audio.Clip
	for i, file := range files {
		clips, f.stems = append(clips, file.Clip), append(f.stems, i)
	}
	t := newTimeline(clips)
	const secondsAWindow = 10
	f.survey = newSurvey(t, max(quickWindows, 2*len(files), min(int(t.frames)/t.sampleRate/secondsAWindow, closeWindows)))
	return f
}

func (f *finder) tooShort() bool { return len(f.starts) < quickWindows || f.bands() == 0 }

func (f *finder) connectionInStep(file int) float64 {
	return f.connection(f.inStep[file], without(f.stems, file))
}

// findInStep finds the bounces that start with their parts. It goes from the least
// connected file to the most, so that parts come before their wholes.
func (f *finder) findInStep(ctx context.Context) {
	connections := make([]float64, len(f.files))
	for file := range connections {
		connections[file] = f.connectionInStep(file)
	}
	order := slices.SortedStableFunc(slices.Values(f.stems), func(a, b int) int { return cmp.Compare(connections[a], connections[b]) })
	try := func(file int, parts []int) {
		if len(parts) > 1 && connections[file] > 1-related && ctx.Err() == nil && f.isBounce(file, f.fitInStep(file, parts), 0) {
			f.accept(file, 0)
		}
	}
	for i, file := range order {
		try(file, slices.DeleteFunc(slices.Clone(order[:i]), f.isKnown))
	}
	// Several microphones on one source can rank above the mix that holds them.
	for _, file := range slices.Backward(order) {
		if !f.isKnown(file) {
			try(file, without(f.stems, file))
		}
	}
}

// findOutOfStep searches the likeliest files for a lead-in, and for stems with a latency.
func (f *finder) findOutOfStep(ctx context.Context) {
	const suspects = 2
	for _, file := range f.suspects(suspects) {
		if len(f.stems) < 2 || ctx.Err() != nil {
			return
		}
		for parts := without(f.stems, file); ; {
			delay, fit := f.search(file, parts)
			if f.isBounce(file, fit, delay) {
				f.accept(file, delay)
				f.findOutOfStep(ctx) // it may have hidden another
				return
			}
			// Another master may explain this one alone, and hide the stems.
			if len(parts) <= 2 || fit.unexplained > related || fit.parts[fit.largest()].share < 1-related {
				break
			}
			parts = without(parts, fit.parts[fit.largest()].file)
		}
	}
}

// search fits a file at its likeliest delay.
func (f *finder) search(file int, parts []int) (int64, fit) {
	delay, connection := f.findLead(file, parts, closeSearch)
	if connection < leastConnection {
		return 0, fit{unexplained: 1}
	}
	return delay, f.fitAround(file, parts, delay)
}

func (f *finder) isBounce(file int, whole fit, delay int64) bool {
	if f.files[file].IsStem || whole.unexplained > related || len(whole.parts) > 1 && !whole.adds() {
		return false
	}
	holdsAll := !slices.ContainsFunc(whole.parts, func(p part) bool { return whole.lacks(p) && !f.files[p.file].Name.Aid })
	alone := func() float64 { return f.bestFit(file, []int{whole.parts[whole.largest()].file}, delay).unexplained }
	switch {
	case holdsAll && f.files[file].Name.IsMix():
		return true
	case whole.unexplained < bounced && alone() > max(2*whole.unexplained, exact):
		return true
	}
	// A mix with an instrument more than the stems is still clean where that one does not play.
	// So is a drum kit's overhead microphone, but then the other files hear each other too.
	return holdsAll && len(whole.parts) > 2 && len(whole.parts) == len(f.stems)-1 && whole.bestBand < bounced &&
		whole.unexplained > bounced && whole.unexplained < incomplete && f.areIndependent(whole.parts) && alone() > 1.1*whole.unexplained
}

func (f *finder) areIndependent(parts []part) bool {
	for i, a := range parts {
		for _, b := range parts[:i] {
			if coherence(f.inStep[a.file], f.inStep[b.file]) > bounced {
				return false
			}
		}
	}
	return true
}

func (f *finder) fitInStep(file int, parts []int) fit {
	spectra := make([]*spectra, len(parts))
	for i, part := range parts {
		spectra[i] = f.inStep[part]
	}
	return f.fit(f.inStep[file], parts, spectra)
}

// bestFit is the better of the fits in step and around a delay.
func (f *finder) bestFit(file int, parts []int, delay int64) fit {
	inStep := f.fitInStep(file, parts)
	if inStep.unexplained < exact {
		return inStep
	}
	if around := f.fitAround(file, parts, delay); around.unexplained < inStep.unexplained {
		return around
	}
	return inStep
}

func (f *finder) accept(file int, delay int64) {
	f.delays[file], f.stems = delay, without(f.stems, file)
}

func (f *finder) isKnown(file int) bool {
	_, ok := f.delays[file]
	return ok
}

func (f *finder) describe(file int, delay int64) Bounce {
	best := f.bestFit(file, f.stems, delay)
	// The delay may have been found against another bounce.
	if best.unexplained > exact && delay != 0 {
		if other, fit := f.search(file, f.stems); fit.unexplained < best.unexplained {
			best, delay = fit, other
		}
	}
	return f.bounce(file, delay, best)
}

func (f *finder) bounce(file int, delay int64, fit fit) Bounce {
	b := Bounce{File: file, Delay: float64(delay) / float64(f.sampleRate), fit: fit}
	for _, p := range fit.parts {
		if fit.lacks(p) {
			b.Lacks = append(b.Lacks, p.file)
		} else {
			b.Holds = append(b.Holds, p.file)
		}
	}
	return b
}

func without(files []int, file int) []int {
	return slices.DeleteFunc(slices.Clone(files), func(other int) bool { return other == file })
}
