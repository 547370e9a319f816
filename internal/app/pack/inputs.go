package pack

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/song"
)

// findFiles turns the arguments and --mix into a song's files.
func findFiles(args []string, mix string) (song.Files, error) {
	if len(args) == 0 {
		return song.Files{}, cli.Usagef("name the stems' files, or their folder")
	}
	paths := args
	if folder := slices.IndexFunc(args, isFolder); folder >= 0 {
		if len(args) > 1 {
			return song.Files{}, cli.Usagef("%s is a folder: name one folder, or only files", args[folder])
		}
		listed, err := song.List(args[0])
		if err != nil {
			return song.Files{}, err
		}
		paths = song.Files{Stems: listed.Stems}.Paths()
		if mix == "" {
			mix = listed.Mixture
		}
	}
	// A folder or a wildcard may well take in the file of --mix.
	paths = slices.DeleteFunc(slices.Clone(paths), func(path string) bool { return sameFile(path, mix) })
	if len(paths) == 0 {
		return song.Files{}, cli.Usagef("%s is the mixture: name its stems too", mix)
	}
	files := song.Files{Stems: song.Stems(paths), Mixture: mix}
	if all := files.Paths(); slices.Contains(all[slices.Index(all, "-")+1:], "-") {
		return song.Files{}, cli.Usagef("only one input can be standard input")
	}
	for _, stem := range files.Stems {
		base := filepath.Base(stem.Path)
		if song.IsMixture(stem.Path) {
			cli.Notice(fmt.Sprintf("%s: taken as a stem; if it is the mixture, pass it with --mix", stem.Path))
		} else if stem.Path != "-" && stem.Name != base && stem.Name != strings.TrimSuffix(base, filepath.Ext(base)) {
			cli.Notice(fmt.Sprintf("%s: the stem is named %q, since its own name is taken or unusable", stem.Path, stem.Name))
		}
	}
	return files, nil
}

func openSong(ctx context.Context, files song.Files, threads int) (encoder.Song, error) {
	progress := cli.NewProgress("reading")
	defer progress.Done()
	opened, err := song.OpenReporting(ctx, files, threads, progress.Set)
	for _, stem := range opened.Stems {
		if stem.Clip.SideInfo() != nil {
			cli.Notice(stem.Clip.Name + ": taken as a stem, though it looks like a whole song that --embed wrote")
		}
	}
	return opened, err
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return path != "-" && err == nil && info.IsDir()
}

func sameFile(a, b string) bool {
	first, err := os.Stat(a)
	second, otherErr := os.Stat(b)
	return err == nil && otherErr == nil && os.SameFile(first, second)
}
