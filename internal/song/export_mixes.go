package song

import (
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/internal/song/bounce"
	"github.com/csiss/csiss/internal/song/naming"
)

// Shares of the time in which the stems sound.
const (
	// A mix that spans less than this is an excerpt, unless it is named as the master.
	excerptShare = 0.6
	// A master may lack a count-in and the tail of a fade. One that is named so may lack more.
	wholeShare, namedShare = 0.85, 0.7
)

// mixes are the bounces among some tracks.
type mixes struct {
	tracks  []*track
	files   []bounce.File
	bounces []bounce.Bounce
}

// findMixes places the stems in time, and settles the tracks that are made of others: master, bounces and excerpts.
func (e *Export) findMixes(ctx context.Context, song *Opened) error {
	e.findPreviews()
	// csiss-enc takes a file named mix at its word, and so spares a study's folder any search.
	named := e.where(func(t *track) bool { return t.role == "" && t.left == nil && e.isNamedMixture(t) && !e.ForListeners })
	if len(named) > 1 {
		return twoMixturesError(named[0].path, named[1].path)
	}
	tracks := slices.DeleteFunc(e.stems(), func(t *track) bool { return slices.Contains(named, t) })
	found, err := e.findBounces(ctx, tracks)
	// A master's reference is often that of another session, so only the stems' own can move them.
	if err == nil && len(leads(found.stems())) > 0 {
		for t, lead := range leads(e.where(func(t *track) bool { return t.isRead() && t.left == nil })) {
			t.lead = lead
		}
		found, err = e.findBounces(ctx, tracks)
	}
	// But that file may be the mix that went to mastering, so it competes with any others.
	if err == nil && len(named) > 0 && len(bounce.Masters(found.files, found.bounces)) > 0 {
		var both mixes
		if both, err = e.findBounces(ctx, e.stems()); slices.ContainsFunc(both.bounces, func(b bounce.Bounce) bool { return both.tracks[b.File] == named[0] && b.Proof <= bounce.Likely }) {
			found, named = both, nil
		}
	}
	if err != nil {
		return err
	}
	for _, t := range named {
		t.settle(Master, "it is named as the mixture")
		t.isQuiet = true
	}
	for _, b := range found.bounces {
		found.tracks[b.File].settle(Bounce, "%s", found.describe(b))
	}
	e.place()
	e.chooseMaster(found, song)
	e.weighDoubts(found)
	return nil
}

func (t *track) file() bounce.File {
	return bounce.File{Name: t.meaning, Clip: delayed(t.clip, t.lead), IsStem: t.role == Stem}
}

func (e *Export) findBounces(ctx context.Context, tracks []*track) (m mixes, err error) {
	m.tracks = tracks
	for _, t := range tracks {
		m.files = append(m.files, t.file())
	}
	m.bounces, err = bounce.Find(ctx, m.files)
	return m, err
}

func (m mixes) pick(files []int) (tracks []*track) {
	for _, file := range files {
		tracks = append(tracks, m.tracks[file])
	}
	return tracks
}

func (m mixes) stems() []*track {
	stems := slices.Clone(m.tracks)
	for _, b := range slices.Backward(m.bounces) {
		stems = slices.Delete(stems, b.File, b.File+1)
	}
	return stems
}

// describe returns the evidence for a bounce.
func (m mixes) describe(b bounce.Bounce) string {
	what := list(m.pick(b.Holds), nameOf)
	switch {
	case b.Proof == bounce.Named:
		return "it is named as a mix"
	case b.Proof == bounce.Stray && m.files[b.File].Name.IsMix():
		return "it is named as a mix, but no stem is heard in it"
	case b.Proof == bounce.Stray:
		return "it sounds like a whole mix and has a length of its own, but no stem is heard in it"
	case b.Proof == bounce.Partial || len(b.Holds) == 1:
	case len(b.Lacks) == 0:
		what = "the stems"
	case len(b.Lacks) < len(b.Holds):
		what = "the stems but for " + list(m.pick(b.Lacks), nameOf)
	}
	if b.Proof == bounce.Summed && !b.HoldsMore() {
		return "it is a mix of " + what
	}
	return "it is a mix that holds " + what
}

// chooseMaster settles the excerpts, and then the master if there is none yet.
func (e *Export) chooseMaster(found mixes, song *Opened) {
	if len(found.bounces) == 0 && e.master() == nil {
		return
	}
	start, end := soundingSpan(e.stems())
	share := func(b bounce.Bounce) float64 {
		seconds := found.files[b.File].Clip.Seconds()
		if b.Proof == bounce.Summed { // else the delay may be that of a repeat, or of one side of an edit
			seconds = min(end, seconds-b.Delay) - max(start, -b.Delay)
		}
		return seconds / (end - start)
	}
	var whole, short []bounce.Bounce
	for _, b := range found.bounces {
		t, least := found.tracks[b.File], wholeShare
		if t.meaning.IsMix() {
			least = namedShare
		}
		if share(b) < least && b.Proof < bounce.Named {
			t.settle(Excerpt, "%s, but only %.1f s of their %.1f s", found.describe(b), share(b)*(end-start), end-start)
			short = append(short, b)
		} else {
			whole = append(whole, b)
		}
	}
	masters := bounce.Masters(found.files, whole)
	switch master := e.master(); {
	case master != nil:
		e.warnIfShort(master, master.clip.Seconds(), end-start)
	case len(masters) == 1:
		b := whole[slices.IndexFunc(whole, func(b bounce.Bounce) bool { return b.File == masters[0] })]
		found.tracks[b.File].role = Master
		song.Lead, song.HasLead = b.Delay, b.Proof == bounce.Summed
		e.warnIfShort(found.tracks[b.File], share(b)*(end-start), end-start)
		for _, t := range found.pick(b.Lacks) {
			if t.role == "" && t.meaning.Cue && b.Proof == bounce.Summed && !e.isNamedMixture(found.tracks[b.File]) {
				t.settle(Ignored, "it is named as a click or cues, and is not in the master")
			}
		}
	case len(masters) > 1:
		for _, t := range found.pick(masters) {
			t.role, t.doubt = Master, list(found.pick(masters), (*track).label)+" could each be the master; choose one with --master"
		}
	default:
		for _, file := range bounce.Masters(found.files, short) {
			b := short[slices.IndexFunc(short, func(b bounce.Bounce) bool { return b.File == file })]
			if t := found.tracks[file]; !t.meaning.Preview && (t.meaning.IsMix() || share(b) >= excerptShare) {
				t.doubt = fmt.Sprintf("%s may be the master, but it has only %.0f %% of the song; name it with --master to cut the song to it, or with --skip to pack the sum of the stems",
					t.label(), 100*max(share(b), 0))
			}
		}
	}
}

func (e *Export) warnIfShort(master *track, seconds, whole float64) {
	const slackSeconds = 1
	if e.isFittedTo(master) && whole-seconds > slackSeconds {
		e.Notice(fmt.Sprintf("warning: the stems sound for %.1f s, but %s has only %.1f s of that; the rest is not in the song", whole, master.label(), seconds))
	}
}

// weighDoubts stops at a file that could spoil the song whether it is kept or left out.
func (e *Export) weighDoubts(found mixes) {
	hasMaster := e.master() != nil
	for _, b := range found.bounces {
		switch t := found.tracks[b.File]; {
		case t.role != Bounce:
		case b.Proof == bounce.Stray && hasMaster:
			t.role = Ignored
		case b.Proof == bounce.Stray:
			t.role, t.doubt = Master, t.label()+" looks like a master, but none of the stems is heard in it: is it another song, or at another speed? Leave it out with --skip, or name it with --master or --stem"
		case b.Proof == bounce.Doubtful && hasMaster:
			t.doubt = t.label() + " may be another mix, or a microphone that hears the whole band; name it with --skip or --stem"
		case b.Proof == bounce.Doubtful:
			t.role, t.doubt = Master, t.label()+" may be the master, or a microphone that hears the whole band; name it with --master or --stem"
		case hasMaster || !b.HoldsMore():
		case b.Proof == bounce.Partial:
			t.doubt = fmt.Sprintf("%s holds %s and more besides, so a sum would have those twice, and without it the song may lack a part; leave one side out with --skip, or name the song with --master",
				t.label(), list(found.pick(b.Holds), nameOf))
		default:
			t.doubt = t.label() + " is a mix that lacks some of the stems, and holds something that is in none; name it with --master, --skip or --stem"
		}
	}
}

// findPreviews settles the short files that are named as excerpts. They are often faded and coded, and need no search.
func (e *Export) findPreviews() {
	longest := 0.0
	for _, t := range e.stems() {
		longest = max(longest, t.clip.Seconds())
	}
	for _, t := range e.stems() {
		if t.role == "" && t.meaning.Preview && t.clip.Seconds() < wholeShare*longest {
			t.settle(Excerpt, "it is named as a preview, and lasts %.1f s where the song lasts %.1f s", t.clip.Seconds(), longest)
		}
	}
}

// soundingSpan returns the seconds at which the first of some tracks begins to sound, and the last falls silent.
func soundingSpan(tracks []*track) (start, end float64) {
	for _, t := range tracks {
		end = max(end, t.clip.Seconds())
	}
	isSilent := func(at float64) bool {
		return !slices.ContainsFunc(tracks, func(t *track) bool { return sounds(t.clip, at) })
	}
	for start+soundingStep < end && isSilent(start) {
		start += soundingStep
	}
	for start+soundingStep < end && isSilent(end-soundingStep) {
		end -= soundingStep
	}
	return start, max(end, start+soundingStep)
}

// LooksMastered tells whether the song's mixture holds its stems through gains, filters or a delay, and not as they are.
func (song Opened) LooksMastered() bool {
	var stems []bounce.File
	for _, stem := range song.Stems {
		stems = append(stems, bounce.File{Name: naming.Of(naming.Words(stem.Name)), Clip: stem.Clip})
	}
	return bounce.IsMasterOf(bounce.File{Clip: song.Mixture}, stems)
}
