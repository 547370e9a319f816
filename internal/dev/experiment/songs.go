package experiment

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song"
)

// errNoCorpora marks a topic that needs recordings or baselines of ours. With a user's corpus it is skipped.
var errNoCorpora = errors.New("it needs the project's own corpora")

// Glob returns the paths under Shared that match a pattern, and an error if none does.
func (env Env) Glob(pattern string) ([]string, error) {
	paths, err := filepath.Glob(filepath.Join(env.Shared, pattern))
	if err == nil && len(paths) == 0 {
		err = fmt.Errorf("%w: nothing in %s matches %s", errNoCorpora, env.Shared, pattern)
	}
	return paths, err
}

// Songs returns the folders of the songs to measure on: all under Corpus that
// hold audio, or else songs/bands, on which nothing was trained or tuned.
func (env Env) Songs() (folders []string, err error) {
	if env.Corpus == "" {
		return env.Glob("songs/bands/*")
	}
	// The separator makes the walk follow a link to the folder.
	err = filepath.WalkDir(env.Corpus+string(filepath.Separator), func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.Type().IsRegular() {
			return err
		}
		files, _ := os.ReadDir(path) // the walk reports a folder that cannot be read
		for _, file := range files {
			if audio.HasAudioExtension(file.Name()) && !strings.HasPrefix(file.Name(), ".") {
				if path, err = filepath.Abs(path); err == nil && entry.IsDir() {
					err = fs.SkipDir
				}
				folders = append(folders, path)
				return err
			}
		}
		return nil
	})
	if err == nil && folders == nil {
		err = fmt.Errorf("%s holds no folder of audio files", env.Corpus)
	}
	return folders, err
}

// LongStems returns the stems of a whole song as 16-bit WAV files, alone in their
// folder, converting them on the first call. It is the first song of Corpus, or else corpus/long.
func (env Env) LongStems(ctx context.Context) ([]string, error) {
	folders, err := env.Songs()
	if env.Corpus == "" {
		folders, err = env.Glob("corpus/long/*")
	}
	if err != nil {
		return nil, err
	}
	sources, err := song.List(folders[0])
	if err != nil {
		return nil, err
	}
	var stems []string
	for _, source := range sources.Stems {
		stem := filepath.Join(env.Scratch, "long-stems", source.Name+".wav")
		stems = append(stems, stem)
		if _, err := os.Stat(stem); err == nil {
			continue
		}
		if _, err := Run(ctx, env.Command("csiss"), "convert", "--depth", "16", source.Path, "-o", stem); err != nil {
			return nil, err
		}
	}
	return stems, nil
}
