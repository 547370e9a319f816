package song

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Role is what a file, or a track in one, is to a song.
type Role string

// The roles. Only the first two are part of the song.
const (
	Master    Role = "master"    // the song itself
	Stem      Role = "stem"      // one of its parts
	Duplicate Role = "duplicate" // a copy of another file
	Bounce    Role = "bounce"    // a mix of some or all of the stems that is not the master
	Excerpt   Role = "excerpt"   // a short piece of the song
	Pack      Role = "pack"      // what csiss wrote earlier
	Ignored   Role = "ignored"   // anything else
)

// Entry is the account of one file, or of one sound track in it.
type Entry struct {
	Path   string `json:"path"`
	Track  int    `json:"track,omitempty"` // from 1, in a file that has several
	Role   Role   `json:"role"`
	Reason string `json:"reason"`
	Stem   string `json:"stem,omitempty"` // the name that it is given
	// Unsettled says that Role is only a guess, on which no song is written.
	Unsettled bool `json:"unsettled,omitempty"`
}

// Entries accounts for every file, as far as is known by now.
func (e *Export) Entries() (entries []Entry) {
	for _, t := range e.tracks {
		entry, whole := Entry{Path: t.path, Track: t.number}, t
		if t.left != nil {
			whole = t.left
		}
		entry.Role, entry.Reason, entry.Unsettled = whole.role, whole.reason, whole.doubt != ""
		if entry.Role == "" {
			entry.Role, entry.Reason, entry.Unsettled = Stem, "its audio has not been looked at", true
		} else if entry.Role == Stem {
			entry.Stem = whole.name
		}
		entries = append(entries, entry)
	}
	return entries
}

// LeaveOut records that a stem has turned out not to be in the song.
func (e *Export) LeaveOut(stem, reason string) {
	for _, t := range e.stems() {
		if t.name == stem {
			t.settle(Ignored, "%s", reason)
		}
	}
}

// Table returns the entries as text, a line for each.
func Table(entries []Entry) string {
	rows, width := [][3]string{{"role", "file", "why"}}, 0
	for _, entry := range entries {
		role, file := string(entry.Role), entry.Path
		if entry.Unsettled {
			role += "?"
		}
		if entry.Track > 0 {
			file += fmt.Sprintf(" (track %d)", entry.Track)
		}
		rows = append(rows, [3]string{role, oneLine(file), oneLine(entry.Reason)})
	}
	for _, row := range rows {
		width = max(width, utf8.RuneCountInString(row[1]))
	}
	var table strings.Builder
	for _, row := range rows {
		fmt.Fprintf(&table, "%-10s  %-*s  %s\n", row[0], width, row[1], row[2])
	}
	return table.String()
}

// oneLine keeps a file's name from breaking a table, or driving a terminal.
func oneLine(text string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// UnsettledError says that the evidence does not settle what some files are.
type UnsettledError struct {
	Entries []Entry
	Doubts  []string // each names its files, and the flag that would settle it
}

func (e *UnsettledError) Error() string {
	return oneLine(strings.Join(e.Doubts, ". ")) + "\n\n" + strings.TrimSuffix(Table(e.Entries), "\n")
}

// settle gives a track its role. The reason is a clause that can follow "since".
func (t *track) settle(role Role, reason string, args ...any) {
	t.role, t.reason = role, fmt.Sprintf(reason, args...)
}

// label names a track in messages.
func (t *track) label() string {
	if t.number > 0 {
		return fmt.Sprintf("%s (%s)", t.path, t.name)
	}
	return t.path
}

// short names a track in the reason of another.
func (t *track) short() string {
	if t.number > 0 {
		return fmt.Sprintf("the track %q of %s", t.name, filepath.Base(t.path))
	}
	return filepath.Join(t.folder, filepath.Base(t.path))
}

// conclude makes stems of what is left, tells of every other role, and stops at any doubt.
func (e *Export) conclude() error {
	stems := e.stems()
	for _, t := range stems {
		if t.role == "" && e.NoGuess {
			t.settle(Stem, "--no-guess takes each file as a stem")
		} else if t.role == "" && t.reason == "" {
			t.settle(Stem, "nothing shows it to be a mix or a copy")
		}
		t.role = Stem
	}
	var doubts []string
	for _, t := range e.tracks {
		if t.doubt != "" && !slices.Contains(doubts, t.doubt) {
			doubts = append(doubts, t.doubt)
		}
	}
	if master := e.master(); len(stems) == 0 && doubts == nil && master != nil {
		doubts = append(doubts, master.label()+" is the song, but no stem is beside it; add its stems, or name a file with --stem to take it as one")
	} else if len(stems) == 0 && doubts == nil {
		doubts = append(doubts, "none of the files is a stem; name one with --stem to take it as one")
	}
	if doubts != nil {
		return &UnsettledError{e.Entries(), doubts}
	}
	for _, t := range e.tracks {
		switch {
		case t.isQuiet || t.isGiven || t.left != nil || t.role == Stem:
		case t.role == Master:
			e.Notice(fmt.Sprintf("%s: taken as the master, since %s", t.label(), t.reason))
		default:
			e.Notice(fmt.Sprintf("%s: skipped, since %s", t.label(), t.reason))
		}
	}
	return nil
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

func nameOf(t *track) string { return t.name }
