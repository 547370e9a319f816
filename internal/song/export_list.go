package song

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/bitstream"
)

const (
	// maxFiles leaves room for every stem to be split in two, and for some bounces.
	maxFiles = 2*bitstream.MaxStems + 32
	maxDepth = 3 // of subfolders
	// maxListed is how many entries a folder that is passed over may have, and still be accounted for file by file.
	maxListed = 40
)

// ErrOnlyMixture is the error of a list that names nothing but the mixture.
var ErrOnlyMixture = errors.New("name its stems too")

// List finds the files of one folder, or takes those that are named. It reads headers, but no audio.
func (e *Export) List(ctx context.Context, paths []string) error {
	if len(paths) == 1 && IsFolder(paths[0]) {
		e.folder = paths[0]
		if err := e.listFolder(ctx, ""); err != nil {
			return err
		}
	} else {
		for _, path := range paths {
			if err := e.add(ctx, path, ""); err != nil {
				return err
			}
		}
	}
	if err := e.applyFlags(); err != nil {
		return err
	}
	stems := len(e.stems())
	switch mixture := cmp.Or(e.Mix, e.Master); {
	case e.packedInput() != nil:
		return nil
	case stems == 0 && mixture != "" && (e.folder == "" || len(e.tracks) == 1):
		return fmt.Errorf("%s is the mixture: %w", mixture, ErrOnlyMixture)
	case stems == 0 && e.folder != "":
		if packs := e.where(func(t *track) bool { return t.role == Pack }); len(packs) > 0 {
			return fmt.Errorf("%s holds no stems, but only what csiss wrote earlier; to keep the stems of a packed song, name it: %s", e.folder, packs[0].path)
		}
		return noStemsError(e.folder)
	case stems > maxFiles || e.NoGuess && e.Groups == nil:
		if err := checkCount(stems); err != nil {
			return err
		}
	}
	return e.checkOneStemFile()
}

// listFolder adds the files of the song's folder, or of one below it, and then its subfolders. It follows no links to folders.
func (e *Export) listFolder(ctx context.Context, below string) error {
	folder, first := filepath.Join(e.folder, below), len(e.tracks)
	entries, err := os.ReadDir(folder)
	if errors.Is(err, os.ErrPermission) && below != "" {
		e.passOver(below, Ignored, "it may not be read")
		return nil
	} else if err != nil {
		return err
	}
	for _, entry := range entries {
		if !entry.IsDir() {
			if err := e.add(ctx, filepath.Join(folder, entry.Name()), below); err != nil {
				return err
			}
		}
	}
	if below != "" && e.repeatsTop(e.tracks[first:]) {
		e.tracks = e.tracks[:first]
		e.passOver(below, Duplicate, "it repeats the names of the stems above it")
		return nil
	}
	if len(e.stems()) > maxFiles && below != "" {
		return fmt.Errorf("%s and its subfolders hold over %d audio files, and a stream holds at most %d stems; name one song's folder, or leave subfolders out with --skip or --no-guess",
			e.folder, maxFiles, bitstream.MaxStems)
	}
	isProject := slices.ContainsFunc(entries, func(entry os.DirEntry) bool { return isProjectFile(entry.Name()) })
	// A project's own audio is passed over only beside an export, so that must be known first.
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int {
		return cmp.Compare(slices.Index(mediaFolders, strings.ToLower(a.Name())), slices.Index(mediaFolders, strings.ToLower(b.Name())))
	})
	for _, entry := range entries {
		sub := filepath.Join(below, entry.Name())
		if !entry.IsDir() {
			continue
		} else if why := e.whyNotRead(sub, isProject); why != "" {
			e.passOver(sub, Ignored, why)
		} else if err := e.listFolder(ctx, sub); err != nil {
			return err
		}
	}
	return nil
}

var (
	// discardFolders are where workstations and people put what is no longer in the song.
	discardFolders = []string{"old", "unused", "trash", "backup", "backups", "archive", "freeze files", "undo data", "__macosx", "@eadir",
		"session file backups", "fade files", "rendered files", "ableton project info", "$recycle.bin"}
	// mediaFolders are where a project keeps its raw takes and samples.
	mediaFolders = []string{"audio", "audio files", "media", "samples", "recordings", "recorded", "edits"}
	// formatFolders may hold the better copies of the stems above them.
	formatFolders = []string{"wav", "wavs", "flac", "aiff", "aif", "lossless"}
)

func isProjectFile(name string) bool {
	return slices.Contains(strings.Fields(".als .ptx .ptf .rpp .flp .cpr .npr .song .logicx .band .bwproject .ardour .cwp .reason"), strings.ToLower(filepath.Ext(name)))
}

// whyNotRead returns why a subfolder holds no stems, or "" if it may.
func (e *Export) whyNotRead(sub string, isInProject bool) string {
	switch name := strings.ToLower(filepath.Base(sub)); {
	case slices.ContainsFunc(e.Skip, func(skip string) bool { return e.names(skip, filepath.Join(e.folder, sub)) }):
		return skipped
	case e.NoGuess && !e.GroupFolders:
		return "--no-guess reads no subfolders"
	case name[0] == '.':
		return hidden
	case strings.Count(sub, string(filepath.Separator)) >= maxDepth:
		return fmt.Sprintf("it lies more than %d folders deep", maxDepth)
	case slices.Contains(discardFolders, name):
		return "such a folder holds what is no longer in a song"
	case isProjectFile(name) || isInProject && slices.Contains(mediaFolders, name) && len(e.stems()) > 0:
		return "it holds the raw audio of a workstation's project"
	}
	return ""
}

// passOver accounts for a subfolder that is not read, and tells of it if it may hold audio.
func (e *Export) passOver(sub string, role Role, why string) {
	folder := filepath.Join(e.folder, sub)
	entries, err := os.ReadDir(folder)
	paths := []string{folder}
	if err == nil && len(entries) <= maxListed && why != hidden {
		paths = nil
		for _, entry := range entries {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	for _, path := range paths {
		t := &track{name: stemName(path), path: path, folder: sub, role: role, reason: "it is in " + sub + ", and " + strings.Replace(why, "it ", "that ", 1), isQuiet: true}
		if path == folder || why == skipped {
			t.reason = why
		}
		e.tracks = append(e.tracks, t)
	}
	mayHoldAudio := err != nil || slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		return entry.IsDir() || NamesMedia(entry.Name()) && entry.Name()[0] != '.'
	})
	if mayHoldAudio && why != hidden && why != skipped && !e.NoGuess && !strings.EqualFold(filepath.Base(sub), "__macosx") {
		e.Notice(fmt.Sprintf("%s: passed over, since %s; move its files up if they are stems", folder, why))
	}
}

// repeatsTop tells whether most of a subfolder's files have the names of stems in the song's own folder.
func (e *Export) repeatsTop(tracks []*track) bool {
	files, repeats := 0, 0
	for _, t := range tracks {
		if !t.isStem() {
			continue
		}
		files++
		if slices.ContainsFunc(e.stems(), func(top *track) bool { return top.folder == "" && Key(top.name) == Key(t.name) }) {
			repeats++
		}
	}
	return repeats > 1 && 2*repeats > files && !slices.Contains(formatFolders, strings.ToLower(filepath.Base(tracks[0].folder)))
}

const skipped = "--skip names it"

// applyFlags gives the roles that the user has stated.
func (e *Export) applyFlags() error {
	for _, flag := range []struct {
		name   string
		values []string
		role   Role
	}{{"--skip", e.Skip, Ignored}, {"--stem", e.Stem, Stem}} {
		for _, value := range flag.values {
			named := e.where(func(t *track) bool {
				return e.names(value, t.path) || Key(value) == Key(t.name) && (t.role == "" || t.number > 0) || t.reason == skipped && e.names(value, filepath.Dir(t.path))
			})
			if len(named) == 0 && !e.IsShared && !(flag.role == Ignored && IsFolder(e.resolve(value))) {
				return fmt.Errorf("%s %s: none of the song's files has that name", flag.name, value)
			}
			for _, t := range named {
				t.settle(flag.role, "%s names it", flag.name)
				t.isGiven = true
			}
		}
	}
	if mixture, flag := e.Master, "--master"; mixture != "" || e.Mix != "" {
		if mixture == "" {
			mixture, flag = e.Mix, "--mix"
		}
		e.giveMixture(mixture, flag)
	} else if named := e.where(func(t *track) bool { return t.role == "" && e.isNamedMixture(t) }); e.NoGuess && len(named) > 1 {
		return twoMixturesError(named[0].path, named[1].path)
	} else if e.NoGuess && len(named) == 1 {
		named[0].settle(Master, "it is named as the mixture")
		named[0].isGiven = true
	}
	return nil
}

// giveMixture makes a file the mixture, whether or not a folder or a wildcard has taken it in.
func (e *Export) giveMixture(path, flag string) {
	var given *track
	for _, t := range e.tracks {
		switch isNamed := e.names(path, t.path); {
		case isNamed && given == nil, t.number > 0 && Key(path) == Key(t.name):
			given = t
		case isNamed && t.number == 0:
			t.settle(Duplicate, "%s names it too", flag)
			t.isGiven = true
		case t.role == Master || t.role == "" && e.folder != "" && t.folder == "" && t.number == 0 && isMixtureName(t.name):
			t.settle(Bounce, "%s names another file", flag)
			t.isGiven = true
		}
	}
	if given == nil {
		given = &track{name: stemName(path), path: e.resolve(path)}
		e.tracks = append(e.tracks, given)
	}
	given.settle(Master, "%s names it", flag)
	given.isGiven = true
}

// names tells whether a flag's value is a path, from here or else from the song's folder.
func (e *Export) names(value, path string) bool { return sameFile(e.resolve(value), path) }

func (e *Export) resolve(value string) string {
	inside := filepath.Join(e.folder, value)
	_, notHere := os.Stat(value)
	if _, notInside := os.Stat(inside); e.folder != "" && !filepath.IsAbs(value) && (e.IsShared || notHere != nil && notInside == nil) {
		return inside
	}
	return value
}

// IsFolder tells whether a path on a command line is a folder's.
func IsFolder(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.IsDir()
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, otherErr := os.Stat(b)
	return err == nil && otherErr == nil && os.SameFile(first, second)
}
