package song

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

const (
	// maxFiles leaves room for every stem to be split in two, and for some bounces.
	maxFiles = 2*bitstream.MaxStems + 32
	maxDepth = 3 // of subfolders
)

// ErrOnlyMixture is the error of a list that names nothing but the mixture.
var ErrOnlyMixture = errors.New("name its stems too")

// List finds the files of one folder, or takes those that are named. It reads no audio.
func (e *Export) List(ctx context.Context, paths []string) error {
	if e.isFolder = len(paths) == 1 && IsFolder(paths[0]); e.isFolder {
		if err := e.listFolder(paths[0]); err != nil {
			return err
		}
	} else {
		e.add(paths, "")
	}
	if e.Mixture != "" {
		// A folder or a wildcard may well take it in.
		e.tracks = slices.DeleteFunc(e.tracks, func(t *track) bool { return t.role == namedMixture || sameFile(t.path, e.Mixture) })
		if len(e.tracks) == 0 {
			return fmt.Errorf("%s is the mixture: %w", e.Mixture, ErrOnlyMixture)
		}
	}
	if len(e.tracks) == 1 && !e.Literal {
		if err := e.listStreams(ctx, e.tracks[0].path); err != nil {
			return err
		}
	}
	if stems := len(e.stems()); e.Literal || stems > maxFiles {
		if err := checkCount(stems); err != nil {
			return err
		}
	}
	if e.Mixture != "" {
		e.tracks = append(e.tracks, &track{name: stemName(e.Mixture), path: e.Mixture, role: givenMixture})
	}
	return nil
}

func (e *Export) add(paths []string, folder string) {
	for _, path := range paths {
		e.tracks = append(e.tracks, &track{name: stemName(path), path: path, folder: folder})
	}
}

func (e *Export) listFolder(folder string) error {
	stems, mixture, err := readFolder(folder)
	if err != nil {
		return err
	}
	e.add(stems, "")
	if !e.Literal {
		if err := e.listBelow(folder, ""); err != nil {
			return err
		}
		if len(e.tracks) == 0 {
			e.add(stemFiles(folder), "")
			if len(e.tracks) > 1 {
				return fmt.Errorf("%s holds %d stem files, and each is a song; name one of them", folder, len(e.tracks))
			}
		}
	}
	if len(e.tracks) == 0 {
		return noStemsError(folder)
	}
	if mixture != "" {
		e.tracks = append(e.tracks, &track{name: stemName(mixture), path: mixture, role: namedMixture})
	}
	return nil
}

// discardFolders are where workstations and people put what is no longer in the song.
var discardFolders = []string{"old", "unused", "trash", "backup", "backups", "archive", "freeze files", "undo data", "__macosx"}

// listBelow adds the files in the subfolders of root/below. It follows no links to folders.
func (e *Export) listBelow(root, below string) error {
	entries, err := os.ReadDir(filepath.Join(root, below))
	if err != nil {
		return err
	}
	for _, entry := range entries {
		sub := filepath.Join(below, entry.Name())
		folder := filepath.Join(root, sub)
		if !entry.IsDir() || strings.HasPrefix(entry.Name(), ".") || strings.Count(sub, string(filepath.Separator)) >= maxDepth {
			continue
		}
		paths, err := audioFiles(folder)
		if errors.Is(err, os.ErrPermission) || err == nil && slices.Contains(discardFolders, strings.ToLower(entry.Name())) {
			e.Notice(folder + ": passed over; move its files up if they are stems")
			continue
		} else if err != nil {
			return err
		}
		switch other, repeats := e.repeated(paths); {
		case repeats && other == "":
			e.Notice(folder + ": passed over, since it repeats the names of the stems above it")
			continue
		case repeats:
			return fmt.Errorf("%s and %s have files of the same names, like two songs or two versions of one; name the folder that you mean", filepath.Join(root, other), folder)
		}
		if e.add(paths, sub); len(e.tracks) > maxFiles {
			return fmt.Errorf("%s and its subfolders hold over %d audio files, and a stream holds at most %d stems; name one song's folder, or pass --no-guess to leave subfolders out",
				root, maxFiles, bitstream.MaxStems)
		}
		if err := e.listBelow(root, sub); err != nil {
			return err
		}
	}
	return nil
}

// repeated returns an earlier folder that has the names of most of these files.
func (e *Export) repeated(paths []string) (folder string, ok bool) {
	counts := map[string]int{}
	for _, t := range e.tracks {
		if slices.ContainsFunc(paths, func(path string) bool { return Key(stemName(path)) == Key(t.name) }) {
			counts[t.folder]++
		}
		// Two instruments may each have a "close" and a "room".
		if count := counts[t.folder]; 2*count > len(paths) && (count > 2 || count == 2 && t.folder == "") {
			return t.folder, true
		}
	}
	return "", false
}

// stemFiles returns a folder's files in Native Instruments' format, which look like video.
func stemFiles(folder string) (paths []string) {
	entries, _ := os.ReadDir(folder) // it has been read before
	for _, entry := range entries {
		if name := strings.ToLower(entry.Name()); strings.HasSuffix(name, ".stem.mp4") && name[0] != '.' {
			paths = append(paths, filepath.Join(folder, entry.Name()))
		}
	}
	return paths
}

// listStreams replaces a lone file in Native Instruments' format by its master and stems.
func (e *Export) listStreams(ctx context.Context, path string) error {
	if info, err := os.Stat(path); path == "-" || err != nil || !info.Mode().IsRegular() {
		return nil // Open will tell
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return err
	}
	defer file.Close()
	names, err := container.StemNames(infile.InPlace(file))
	if err != nil || names == nil {
		return infile.Named(path, err)
	}
	e.tracks[0].role = givenMaster
	for i, name := range names {
		e.tracks = append(e.tracks, &track{name: name, path: path, stream: i + 1})
	}
	return nil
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
