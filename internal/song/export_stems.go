package song

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song/group"
	"github.com/csiss/csiss/internal/song/naming"
)

// readNames gives each track the meaning of its name, or of its subfolder's where that says more.
func (e *Export) readNames() {
	tracks := e.where(func(t *track) bool { return t.isRead() && t.left == nil && !(t.number == 1 && t.role == Master) })
	var names []string
	for _, t := range tracks {
		names = append(names, t.name)
	}
	title := ""
	if e.folder != "" {
		absolute, _ := filepath.Abs(e.folder)
		title = filepath.Base(absolute)
	}
	for i, meaning := range naming.Read(names, title) {
		t := tracks[i]
		if t.meaning = meaning; !e.ForListeners && e.folder == "" && t.role == "" && t.number == 0 && IsMixture(t.path) {
			t.settle(Stem, "it is listed as a stem")
		}
		if t.folder == "" {
			continue
		}
		above := naming.Of(naming.Words(filepath.Base(t.folder)))
		isAlone := len(e.where(func(other *track) bool { return other.isRead() && other.folder == t.folder })) <= 2
		switch {
		case len(above.Title) > 0 || !meaning.IsBlank():
		case !above.IsBlank(): // "Drums/Mix", or "Vocals/Night Drive"
			above.Title, t.meaning = meaning.Title, above
		case isAlone:
			t.meaning.Claim, t.meaning.Preview = max(meaning.Claim, above.Claim), meaning.Preview || above.Preview
		}
	}
}

// gatherStems puts the stems in their order, names them, and plans their groups.
func (e *Export) gatherStems(song *Opened) error {
	stems := e.stems()
	if e.ForListeners {
		stems = e.inMusiciansOrder(stems)
	}
	var names []string
	for _, t := range stems {
		name := t.name
		if t.folder != "" && slices.ContainsFunc(stems, func(other *track) bool { return other.folder != t.folder && Key(other.name) == Key(t.name) }) {
			name = strings.ToValidUTF8(filepath.Base(t.folder), "_") + " " + t.name
		}
		names = append(names, name)
	}
	names = distinct(names)
	for i, t := range stems {
		if names[i] != t.name {
			e.Notice(fmt.Sprintf("%s: the stem is named %q, since its own name is taken or unusable", t.path, names[i]))
		}
		t.name = names[i]
		song.Stems = append(song.Stems, encoder.Stem{Name: t.name, Clip: t.clip})
		switch {
		case t.isGiven:
		case t.source.SideInfo() != nil && t.number == 0:
			e.Notice(t.clip.Name + ": taken as a stem, though it looks like a whole song that --embed wrote")
		case IsMixture(t.path) && t.folder == "" && t.number == 0:
			e.Notice(t.path + ": taken as a stem; if it is the mixture, pass it with --mix")
		case len(stems) == 1 && t.clip.Channels > 2:
			e.Notice(fmt.Sprintf("%s: its %d channels are taken as one stem; if they are several, export each to a file of its own", t.clip.Name, t.clip.Channels))
		}
	}
	if song.IsMaster && e.ForListeners {
		song.Rest = restBeside(stems)
	}
	return e.planGroups(song, stems, names)
}

// inMusiciansOrder sorts the files of each folder, and the folders. An order that a person has given stays.
func (e *Export) inMusiciansOrder(stems []*track) (sorted []*track) {
	isWildcard := slices.IsSortedFunc(stems, func(a, b *track) int { return strings.Compare(a.path, b.path) }) ||
		slices.IsSortedFunc(stems, func(a, b *track) int { return strings.Compare(Key(a.path), Key(b.path)) })
	if e.folder == "" && !isWildcard || slices.ContainsFunc(stems, func(t *track) bool { return t.number > 0 }) {
		return stems
	}
	var names, folders []string
	for _, t := range stems {
		if names = append(names, t.name); !slices.Contains(folders, t.folder) {
			folders = append(folders, t.folder)
		}
	}
	for _, i := range naming.Order(names) {
		sorted = append(sorted, stems[i])
	}
	// Numbers that run through the whole song go before its folders.
	if !naming.AreNumbered(names) {
		order := naming.Order(folders)
		rank := func(t *track) int { return slices.Index(order, slices.Index(folders, t.folder)) }
		slices.SortStableFunc(sorted, func(a, b *track) int { return rank(a) - rank(b) })
	}
	return sorted
}

// restBeside returns the name of all else in a song, if the stems are plainly its vocals, or plainly all but one part.
func restBeside(stems []*track) (rest string) {
	if isAll(stems, naming.Vocals) {
		rest = "instrumental"
	} else if len(stems) == 1 {
		rest = stems[0].meaning.Lacks
	}
	if slices.ContainsFunc(stems, func(t *track) bool { return Key(t.name) == rest }) {
		return ""
	}
	return rest
}

func (e *Export) planGroups(song *Opened, stems []*track, names []string) error {
	groups, err := group.Apply(e.Groups, names)
	if err != nil && !e.IsShared {
		return err
	}
	song.Groups = map[string]string{}
	results := map[string]bool{}
	for _, g := range groups {
		for _, member := range g.Members {
			t, name := stems[member], g.Name
			if !g.Ruled && e.GroupFolders && t.folder != "" {
				name = e.sectionOf(t)
			}
			if results[Key(name)] = true; g.Ruled || name != t.name {
				song.Groups[t.name] = name
				t.reason += fmt.Sprintf("; it goes into the stem %q", name)
			}
		}
	}
	return checkCount(len(results))
}

// sectionOf returns the name of the outermost subfolder that holds a stem, but not all of them.
func (e *Export) sectionOf(t *track) string {
	steps := strings.Split(t.folder, string(filepath.Separator))
	for depth, step := range steps {
		within := filepath.Join(steps[:depth+1]...) + string(filepath.Separator)
		if slices.ContainsFunc(e.stems(), func(other *track) bool { return !strings.HasPrefix(other.folder+string(filepath.Separator), within) }) {
			return strings.ToValidUTF8(step, "_")
		}
	}
	return t.name
}
