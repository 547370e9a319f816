package song

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song/bounce"
)

// dropCopies keeps one of two files in a folder that have one name and one content, such as a WAV and its MP3.
func (e *Export) dropCopies() {
	if !e.isFolder {
		return
	}
	stems := e.stems()
	for i, copy := range stems {
		for _, original := range stems[:i] {
			if Key(copy.name) != Key(original.name) || !slices.Contains(e.tracks, original) || !bounce.Alike(copy.file(0), original.file(0)) {
				continue
			}
			if original.clip.Encoding == audio.Compressed {
				copy, original = original, copy
			}
			e.Notice(fmt.Sprintf("%s: skipped, as a copy of %s", copy.clip.Name, original.clip.Name))
			e.drop(copy)
			break
		}
	}
}

func (t *track) file(lead int64) bounce.File {
	return bounce.File{Name: t.name, Clip: delayed(t.clip, lead)}
}

// sortOut places the stems in time, drops the bounces, and returns the mixture, or nil.
func (e *Export) sortOut(ctx context.Context) (*track, error) {
	found, err := findBounces(ctx, e.uncertain(), nil)
	// A master's reference is often that of another session, so only the stems' own can move them.
	var moves map[*track]int64
	if err == nil && len(leads(found.stems())) > 0 {
		moves = leads(e.tracks)
		found, err = findBounces(ctx, e.uncertain(), moves)
	}
	if err != nil {
		return nil, err
	}
	mixture := e.declaredMixture()
	masters := found.masters()
	if mixture != nil && mixture.role == namedMixture && masters != nil {
		// A file named mix may be the mix that went to mastering, so it competes with the others.
		if both, err := findBounces(ctx, append([]*track{mixture}, e.stems()...), moves); err != nil {
			return nil, err
		} else if slices.Contains(both.stems(), mixture) {
			masters = nil
		} else if masters = both.masters(); len(masters) > 0 && masters[0] != mixture {
			e.Notice(mixture.clip.Name + ": skipped, for the master")
			e.drop(mixture)
			mixture = nil
		} else if len(masters) > 1 {
			mixture = nil
		}
	}
	if mixture == nil && len(masters) > 1 {
		return nil, fmt.Errorf("%s could each be the master; choose one with --master", list(masters, func(t *track) string { return t.clip.Name }))
	}
	if mixture == nil && len(masters) == 1 {
		mixture = masters[0]
		e.Notice(mixture.clip.Name + ": taken as the master, since it holds the stems")
	}
	for _, b := range found.bounces {
		t := found.tracks[b.File]
		if t != mixture {
			e.Notice(fmt.Sprintf("%s: skipped, as %s; --no-guess would keep it", t.clip.Name, found.describe(b)))
		}
		e.drop(t)
	}
	e.place(moves)
	return mixture, nil
}

// findings are the bounces among some tracks.
type findings struct {
	tracks  []*track
	files   []bounce.File
	bounces []bounce.Bounce
}

func findBounces(ctx context.Context, tracks []*track, leads map[*track]int64) (f findings, err error) {
	f.tracks = tracks
	for _, t := range tracks {
		f.files = append(f.files, t.file(leads[t]))
	}
	f.bounces, err = bounce.Find(ctx, f.files)
	return f, err
}

func (f findings) pick(files []int) (tracks []*track) {
	for _, file := range files {
		tracks = append(tracks, f.tracks[file])
	}
	return tracks
}

func (f findings) stems() []*track {
	stems := slices.Clone(f.tracks)
	for _, b := range slices.Backward(f.bounces) {
		stems = slices.Delete(stems, b.File, b.File+1)
	}
	return stems
}

func (f findings) masters() []*track { return f.pick(bounce.Masters(f.files, f.bounces)) }

func (f findings) describe(b bounce.Bounce) string {
	name := func(t *track) string { return t.name }
	switch {
	case len(b.Lacks) == 0:
		return "a mix of the stems"
	case len(b.Lacks) < len(b.Holds):
		return "a mix of the stems without " + list(f.pick(b.Lacks), name)
	}
	return "a mix of " + list(f.pick(b.Holds), name)
}

// list returns "a, b and c".
func list(tracks []*track, word func(*track) string) string {
	var words []string
	for _, t := range tracks {
		words = append(words, word(t))
	}
	if last := len(words) - 1; last > 0 {
		return strings.Join(words[:last], ", ") + " and " + words[last]
	}
	return strings.Join(words, "")
}

// LooksMastered tells whether the song's mixture holds its stems through gains, filters or a delay, and not as they are.
func (song Opened) LooksMastered() bool {
	var stems []bounce.File
	for _, stem := range song.Stems {
		stems = append(stems, bounce.File(stem))
	}
	return bounce.IsMasterOf(bounce.File{Clip: song.Mixture}, stems)
}
