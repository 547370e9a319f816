package bounce

import (
	"context"
	"math"
	"slices"

	"github.com/csiss/csiss/internal/song/naming"
)

// Spreads, in dB, of a file's spectrum over that of the stems together. Of the test songs, the sums and
// most engineers' mixes lie under the first, and all under the second. A stem lies under the second
// only if its microphone hears the whole band. An excerpt may be of a passage unlike the rest.
const mixSpread, looseMixSpread, excerptSpread = 3, 4.5, 6

// Gains alone leave more than this of a file unexplained, if no part is in it. Filters fit a little of anything.
const byChance = 0.975

// likeness is what is known of a file that its parts do not add up to. An engineer's mix has reverb
// and fader rides, a master may drift, and a folder may have only one of the song's stems.
type likeness struct {
	fit    fit
	delay  int64
	spread float64
	heard  bool // the parts are in it, beyond chance
	drifts bool // on a clock of its own, which no microphone of the same take has
}

// isDirect tells whether gains alone do most of what filters do. Between two microphones lies a room.
func (l likeness) isDirect() bool {
	byFilters := 0.0
	for _, p := range l.fit.parts {
		byFilters += p.share
	}
	return l.fit.unexplainedByGains < byChance && 1-l.fit.unexplainedByGains > 0.65*byFilters
}

// isPlain tells whether filters add nothing but chance: the file is the parts, and something else.
func (l likeness) isPlain() bool {
	return l.fit.unexplainedByGains < byChance && l.fit.unexplained > 0.8*l.fit.unexplainedByGains
}

// likeness looks for the parts in step, then at one delay, and then passage by passage.
func (f *finder) likeness(file int, parts []int) likeness {
	l := likeness{fit: f.fitInStep(file, parts), spread: f.spreadOver(file, parts)}
	if l.fit.unexplained > bounced {
		// A quiet part has only a faint connection with the song.
		if delay, connection := f.findLead(file, parts, closeSearch); connection > 1-byChance {
			if moved := f.fitAround(file, parts, delay); moved.unexplained < 0.95*l.fit.unexplained {
				l.fit, l.delay = moved, delay
			}
		}
	}
	l.heard = l.fit.unexplained < related || l.fit.unexplainedByGains < byChance
	if l.fit.unexplained < incomplete || len(parts) == 1 && f.files[file].Name.Claim == naming.NoClaim {
		return l
	}
	found := f.locate(file, parts)
	l.drifts = drifts(found)
	for i, p := range found {
		local, isSeconded := f.fitPassage(file, parts, p), slices.ContainsFunc(found[:i], p.agrees)
		const faintly = 0.85 // what a passage leaves unexplained by chance is more
		if local.unexplained < incomplete || isSeconded && (local.unexplained < faintly || l.drifts) {
			if l.heard = true; local.unexplained < 0.7*l.fit.unexplained {
				l.fit, l.delay = local, int64(p.delay*float64(f.sampleRate))
			}
		}
	}
	return l
}

// findByLikeness settles the files that are no sum of others, but that a name or a spectrum marks as mixes.
func (f *finder) findByLikeness(ctx context.Context) {
	for _, step := range []func(file int){f.tryPartial, f.tryBus, f.tryNamed, f.tryUnnamed} {
		for _, file := range slices.Clone(f.stems) {
			if ctx.Err() == nil && !f.files[file].IsStem {
				step(file)
			}
		}
	}
}

// stemsNamed returns the other stems whose names pass a test.
func (f *finder) stemsNamed(file int, test func(naming.Meaning) bool) []int {
	return slices.DeleteFunc(without(f.stems, file), func(other int) bool { return !test(f.files[other].Name) })
}

// tryPartial looks for the stems in an instrumental or an a cappella. If none is in it, it is a stem itself.
func (f *finder) tryPartial(file int) {
	name := f.files[file].Name
	if name.Lacks == "" && !name.Acappella {
		return
	}
	parts := f.stemsNamed(file, func(m naming.Meaning) bool {
		return m.Part != naming.NoPart && !m.Acappella && (name.Acappella == (m.Part == naming.Vocals) || name.Lacks != "vocals" && !name.Acappella)
	})
	if len(parts) == 0 {
		return
	}
	f.lookCloser()
	if l := f.likeness(file, parts); l.heard && (l.isDirect() || l.spread < looseMixSpread) {
		f.settle(file, parts, l, Partial)
	}
}

// tryBus looks for a section's tracks, as they are, in a file that holds more of that section than the folder has.
func (f *finder) tryBus(file int) {
	name := f.files[file].Name
	if !name.Bus && !(name.Part == naming.Drums && slices.Equal(name.Own, []string{"drums"})) || name.Part == naming.NoPart || f.tooShort() {
		return
	}
	parts := f.stemsNamed(file, func(m naming.Meaning) bool { return m.Part == name.Part && !m.Bus })
	if len(parts) == 0 {
		return
	}
	f.lookCloser()
	l := likeness{fit: f.fitInStep(file, parts), heard: true}
	const leastGain = 0.7 // a microphone over the kit hears less of a drum than its own does
	if l.isPlain() && l.fit.unexplainedByGains < 0.9 && l.fit.parts[l.fit.largest()].gain > leastGain {
		f.settle(file, parts, l, Partial)
	}
}

// tryNamed is for a file that is named as the song. One that plainly is named so is never left as a stem.
func (f *finder) tryNamed(file int) {
	claim := f.files[file].Name.Claim
	parts := f.stemsNamed(file, func(m naming.Meaning) bool { return m.Claim == naming.NoClaim })
	if len(parts) == 0 {
		parts = f.stemsNamed(file, func(m naming.Meaning) bool { return m.Claim == naming.Perhaps && claim > naming.Perhaps })
	}
	if claim == naming.NoClaim || len(parts) == 0 {
		return
	}
	if f.tooShort() {
		if claim > naming.Perhaps {
			f.settle(file, parts, likeness{fit: fit{unexplained: 1}}, Named)
		}
		return
	}
	f.lookCloser()
	parts = f.withoutMixes(parts)
	l := f.likeness(file, parts)
	// Beside one vocal or one instrumental, the spectrum says nothing.
	isHalf := !slices.ContainsFunc(parts, func(part int) bool { return !f.isHalf(part) })
	switch {
	case claim == naming.Perhaps && len(parts) == 1 && f.files[parts[0]].Name.IsBlank() && !l.isPlain() && f.likeness(parts[0], []int{file}).isPlain():
		// It is the other file that holds this one.
	case l.heard && (claim > naming.Perhaps || isHalf || l.isDirect() || l.spread < looseMixSpread):
		f.settle(file, parts, l, Likely)
	case claim > naming.Perhaps || !l.heard && f.isStray(file, l.spread):
		f.settle(file, parts, l, Stray)
	}
}

// withoutMixes leaves out the parts that may be mixes or excerpts themselves, since two of those would explain each other.
func (f *finder) withoutMixes(parts []int) []int {
	stems := slices.DeleteFunc(slices.Clone(parts), func(part int) bool {
		return f.files[part].Name.IsBlank() && (f.spread(part) < mixSpread || f.isShort(part) && f.isOddlyNamed(part))
	})
	if len(stems) < 2 {
		return parts
	}
	return stems
}

func (f *finder) isShort(file int) bool {
	return f.clips[file].Seconds() < 0.85*float64(f.frames)/float64(f.sampleRate)
}

func (f *finder) isHalf(file int) bool {
	return f.files[file].Name.Part == naming.Vocals || f.files[file].Name.Lacks != ""
}

// isStray tells whether a file in which no stem is heard is all the same a whole mix, as of another song.
func (f *finder) isStray(file int, spread float64) bool {
	const differentSeconds, otherSongSpread = 1, 7.5
	if len(f.stems) <= 3 || !f.isOddlyNamed(file) || !f.hasOddLength(file) {
		return false
	}
	isLongest, isShortest := true, true
	for _, other := range without(f.stems, file) {
		more := f.clips[file].Seconds() - f.clips[other].Seconds()
		isLongest, isShortest = isLongest && more > differentSeconds, isShortest && more < -differentSeconds
	}
	// A stem may well be trimmed.
	return isLongest && spread < otherSongSpread || isShortest && spread < looseMixSpread
}

// isOddlyNamed tells whether a file's name is one of the few that stand for no instrument.
func (f *finder) isOddlyNamed(file int) bool {
	blank := len(f.stemsNamed(file, naming.Meaning.IsBlank))
	return f.files[file].Name.IsBlank() && 2*blank < len(f.stems)-1
}

// tryUnnamed is for a file whose name says nothing. It may as well be a microphone that hears
// the whole band, so the content must say more.
func (f *finder) tryUnnamed(file int) {
	name, parts := f.files[file].Name, without(f.stems, file)
	if !name.IsBlank() || name.Claim != naming.NoClaim || len(parts) == 0 || f.tooShort() {
		return
	}
	isShort := f.isShort(file)
	isHalf := !slices.ContainsFunc(parts, func(part int) bool { return !f.isHalf(part) })
	// A spread says nothing where most stems are missing, and the quick survey's says nothing of a short file.
	isFew := isHalf || len(parts) == 1 || len(parts) == 2 && f.isOddlyNamed(file)
	if !isShort && !isFew && f.spread(file) > excerptSpread && !f.isStray(file, 0) {
		return
	}
	f.lookCloser()
	// Two files of one length and no names are in step, or are two stems.
	if len(parts) == 1 && f.files[parts[0]].Name.IsBlank() && f.asLong(file) > 0 && f.fitInStep(file, parts).unexplainedByGains > byChance {
		return
	}
	parts = f.withoutMixes(parts)
	l := likeness{spread: f.spreadOver(file, parts)}
	if isFew || l.spread < looseMixSpread || isShort && l.spread < excerptSpread {
		l = f.likeness(file, parts)
	}
	if !l.heard {
		if f.isStray(file, l.spread) {
			f.settle(file, parts, l, Stray)
		}
		return
	}
	lacked := len(slices.DeleteFunc(slices.Clone(l.fit.parts), func(p part) bool { return !l.fit.lacks(p) || f.files[p.file].Name.Aid }))
	largest := l.fit.parts[l.fit.largest()]
	isShared := largest.share < 0.5*(1-l.fit.unexplained) // no one part is most of it, as it would be of a second microphone
	const leakGain = 0.25                                 // less is what leaks into another microphone
	switch {
	case len(parts) == 1 && f.files[parts[0]].Name.Lacks != "":
		f.settle(file, parts, l, Likely) // an instrumental leaks into no microphone
	case len(parts) == 1 && (math.Abs(largest.gain) < leakGain || l.fit.unexplained < exact):
	case len(parts) == 1 && l.isDirect() && (isHalf || l.isPlain() && !f.likeness(parts[0], []int{file}).isPlain()):
		f.settle(file, parts, l, Likely)
	case len(parts) == 1:
		if !f.files[parts[0]].Name.IsBlank() && l.fit.unexplained > bounced && l.fit.unexplainedByGains < byChance {
			f.settle(file, parts, l, Doubtful)
		}
	case l.drifts && l.spread < looseMixSpread, isShort && l.fit.unexplained < bounced && l.isDirect() && len(parts)-lacked > 1:
		f.settle(file, parts, l, Likely)
	case len(parts)-lacked < 2:
	case f.areIndependent(l.fit.parts) && (l.spread < mixSpread || l.isDirect() && lacked == 0 || l.spread < looseMixSpread && isShared && f.isOddlyNamed(file)):
		f.settle(file, parts, l, Likely)
	case lacked <= 1 && (l.spread < mixSpread && f.isOddlyNamed(file) || l.spread < looseMixSpread && isShared && f.areIndependent(l.fit.parts)):
		f.settle(file, parts, l, Doubtful)
	}
}

func (f *finder) settle(file int, parts []int, l likeness, proof Proof) {
	b := f.bounce(file, l.delay, l.fit)
	// A loose fit cannot show that a stem is missing.
	if b.Proof = proof; !l.heard || l.fit.unexplainedByGains > incomplete && proof != Partial {
		b.Holds, b.Lacks = parts, nil
	}
	f.found, f.stems = append(f.found, b), without(f.stems, file)
}
