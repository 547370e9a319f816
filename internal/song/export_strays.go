package song

import (
	"fmt"
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/song/bounce"
	"github.com/csiss/csiss/internal/song/naming"
)

// guessed returns the stems that no flag has vouched for.
func (e *Export) guessed() []*track {
	return e.where(func(t *track) bool { return t.role == "" && t.left == nil })
}

// findExtras leaves out what is no mix or copy, and yet would spoil the sum of the stems. A master shows by itself what is in the song.
func (e *Export) findExtras() {
	if !e.ForListeners {
		return
	}
	stems, longest := e.stems(), 0.0
	for _, t := range stems {
		longest = max(longest, t.clip.Seconds())
	}
	for _, t := range e.guessed() {
		folder := strings.Join(naming.Words(filepath.Base(t.folder)), "")
		switch {
		case t.meaning.IsMix() && e.master() == nil && len(stems) == 1:
			t.settle(Master, "it is named as a mix")
		case t.meaning.IsMix():
			t.settle(Bounce, "it is named as a mix")
		case t.meaning.Preview:
			t.settle(Excerpt, "it is named as a preview; --stem would keep it")
		case slices.Contains([]string{"samples", "oneshots", "loops", "hits"}, folder) && t.clip.Seconds() < longest/2:
			t.settle(Ignored, "it is a sample of %.1f s, which has no place in time; --stem would keep it", t.clip.Seconds())
		case t.meaning.Cue && e.master() == nil && len(stems) > 1:
			t.settle(Ignored, "it is named as a click, cues or a reference, which are no part of a song; --stem would keep it")
		case t.meaning.IsBlank() && e.master() == nil && outlasts(t, stems):
			e.Notice(fmt.Sprintf("warning: %s lasts %.1f s, longer than all the other stems; if it is no part of the song, leave it out with --skip", t.label(), t.clip.Seconds()))
		}
	}
}

// outlasts tells whether a track is well longer than the others, which have one length.
func outlasts(t *track, all []*track) bool {
	others := slices.DeleteFunc(slices.Clone(all), func(other *track) bool { return other == t })
	return len(others) > 1 && isEven(others) && t.clip.Seconds() > others[0].clip.Seconds()+differentSeconds
}

// differentSeconds is more than the lengths of one export's files differ by, unless they are trimmed.
const differentSeconds = 1

func isEven(set []*track) bool {
	return !slices.ContainsFunc(set, func(t *track) bool { return math.Abs(t.clip.Seconds()-set[0].clip.Seconds()) > differentSeconds/10.0 })
}

// findVersions stops at two forms of one take, which a sum would hold twice.
func (e *Export) findVersions() {
	if !e.ForListeners || e.master() != nil {
		return
	}
	stems := e.guessed()
	for i, a := range stems {
		for _, b := range stems[:i] {
			isNamedAlike := naming.AreVersions(a.name, b.name) || Key(a.name) == Key(b.name) && a.meaning.Part == b.meaning.Part
			if a.doubt+b.doubt == "" && isNamedAlike && bounce.Compare(a.file(), b.file()) != bounce.Unrelated {
				a.reason, b.reason = "it is the same take as "+b.short(), "it is the same take as "+a.short()
				a.doubt = fmt.Sprintf("%s and %s are two versions of one take; leave one out with --skip, or keep both with --stem", b.label(), a.label())
				b.doubt = a.doubt
			}
		}
	}
}

// findOtherSongs stops where the stems fall into sets, by their folders or their titles, that are each a song.
func (e *Export) findOtherSongs() {
	stems := e.guessed()
	byFolder, byTitle := map[string][]*track{}, map[string][]*track{}
	for _, t := range stems {
		byFolder[t.folder] = append(byFolder[t.folder], t)
		title := naming.TitleIn(t.name)
		byTitle[title] = append(byTitle[title], t)
	}
	// A master that holds both sets makes them one song, and the fit tells of any stem that is not in it.
	isTied := e.master() != nil && e.master().doubt == ""
	hasOwnMix := func(set []*track) bool {
		return len(e.where(func(t *track) bool { return t.folder == set[0].folder && t.role == Bounce && t.meaning.IsBlank() })) > 0
	}
	if !e.GroupFolders {
		eachPair(byFolder, func(a, b []*track) {
			if areRepeats(a, b) || !isTied && !namesSection(a[0].folder) && !namesSection(b[0].folder) && (areSongs(a, b, a[0].folder != "") || hasOwnMix(a) && hasOwnMix(b)) {
				e.doubtSongs(a, b, fmt.Sprintf("%s and %s look like two songs, or two versions of one; name the folder that you mean, or name each song's folder after 'csiss pack --each'. If they are one song, add --group-folders or name its files",
					filepath.Join(e.folder, a[0].folder), filepath.Join(e.folder, b[0].folder)))
			}
		})
	}
	if !e.ForListeners || isTied {
		return
	}
	eachPair(byTitle, func(a, b []*track) {
		if len(byTitle[""]) < min(len(a), len(b)) && areSongs(a, b, false) {
			e.doubtSongs(a, b, fmt.Sprintf("%s and %s look like stems of two songs; give each song a folder, or name the files of one. If they are one song, name either with --stem", a[0].label(), b[0].label()))
		}
	})
	if isAlbum(stems) {
		e.doubtSongs(stems, nil, "the files look like the songs of an album, and not the stems of one; name the folder of one song's stems, or take them as stems with --no-guess")
	}
}

func eachPair(sets map[string][]*track, visit func(a, b []*track)) {
	keys := slices.Sorted(maps.Keys(sets))
	for i, a := range keys {
		for _, b := range keys[i+1:] {
			visit(sets[a], sets[b])
		}
	}
}

// doubtSongs replaces all other doubts, which follow from this one.
func (e *Export) doubtSongs(a, b []*track, doubt string) {
	const reason = "it seems to belong to one of several songs"
	if earlier := e.where(func(t *track) bool { return t.reason == reason }); len(earlier) > 0 {
		doubt = earlier[0].doubt
	}
	for _, t := range slices.Concat(a, b) {
		t.reason, t.doubt = reason, doubt
	}
	for _, t := range e.where(func(t *track) bool { return t.doubt != "" }) {
		t.doubt = doubt
	}
}

// namesSection tells whether a folder is named for some of a band: "Drums", "Backing Vocals".
func namesSection(folder string) bool {
	meaning := naming.Of(naming.Words(filepath.Base(folder)))
	return meaning.Part != naming.NoPart && len(meaning.Title) == 0
}

// areRepeats tells whether most files of two folders have the same names. Two instruments may each have a "close" and a "room".
func areRepeats(a, b []*track) bool {
	count := 0
	for _, t := range a {
		if slices.ContainsFunc(b, func(other *track) bool { return Key(other.name) == Key(t.name) }) {
			count++
		}
	}
	isBySection := namesSection(a[0].folder) && namesSection(b[0].folder)
	return count > 2 && 2*count > min(len(a), len(b)) && !isBySection
}

// areSongs tells whether two sets of stems are each a song. Two singers may each have a guitar, so unless
// the sets lie apart, each must have a band's parts, or a length of its own.
func areSongs(a, b []*track, lieApart bool) bool {
	if len(a) < 2 || len(b) < 2 {
		return false
	}
	inBoth := func(test func(naming.Meaning) bool) int {
		has := func(t *track) bool { return test(t.meaning) }
		if slices.ContainsFunc(a, has) && slices.ContainsFunc(b, has) {
			return 1
		}
		return 0
	}
	part := func(part naming.Part) int { return inBoth(func(m naming.Meaning) bool { return m.Part == part }) }
	vocals, band := part(naming.Vocals), part(naming.Drums)+part(naming.Bass)+2*inBoth(func(m naming.Meaning) bool { return m.Lacks != "" })
	differ := isEven(a) && isEven(b) && (math.Abs(a[0].clip.Seconds()-b[0].clip.Seconds()) > differentSeconds || a[0].clip.SampleRate != b[0].clip.SampleRate)
	if lieApart {
		return differ || vocals+band > 1 || band > 0 || vocals > 0 && (part(naming.Other) > 0 || !isAll(a, naming.Vocals) && !isAll(b, naming.Vocals))
	}
	return vocals+band > 1 || differ && vocals+band > 0
}

func isAll(tracks []*track, part naming.Part) bool {
	return !slices.ContainsFunc(tracks, func(t *track) bool { return t.meaning.Part != part })
}

// isAlbum tells whether files are tagged as different songs, and last as such.
func isAlbum(tracks []*track) bool {
	titles, lengths, parts := map[string]bool{}, map[int]bool{}, 0
	for _, t := range tracks {
		if tags := t.source.Tags(); tags != nil && tags.Fields["TRACKNUMBER"] != nil {
			titles[strings.Join(tags.Fields["TITLE"], "")], lengths[int(t.clip.Seconds())] = true, true
		}
		if !t.meaning.IsBlank() {
			parts++
		}
	}
	return len(tracks) > 1 && len(titles) == len(tracks) && 4*len(lengths) > 3*len(tracks) && 2*parts < len(tracks)
}
