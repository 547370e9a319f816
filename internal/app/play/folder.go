package play

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song/naming"
)

// openFolder opens the packed songs that lie directly in a folder, in the order of an album.
func (site *Site) openFolder(ctx context.Context, folder string, notice func(string)) ([]*song, error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	var songs []*song
	var plain []string
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if info, err := os.Stat(path); strings.HasPrefix(entry.Name(), ".") || !audio.HasAudioExtension(path) || err == nil && info.IsDir() {
			continue
		}
		s, err := site.openSong(ctx, path, "")
		if err != nil {
			return nil, err
		}
		if s.isPlainAudio() {
			plain = append(plain, entry.Name())
		} else {
			songs = append(songs, s)
		}
	}
	if len(songs) == 0 {
		return nil, fmt.Errorf("%s holds no packed song; make one from a folder of stems with 'csiss pack', or several with 'csiss pack --each'", folder)
	}
	if plain != nil {
		notice(fmt.Sprintf("%s: left out %s, in which there are no stems", folder, strings.Join(plain, ", ")))
	}
	sortAlbum(songs)
	return songs, nil
}

// sortAlbum goes by the tags' track numbers if every song has its own, and otherwise by the files' names.
func sortAlbum(songs []*song) {
	slices.SortStableFunc(songs, func(a, b *song) int {
		return slices.CompareFunc(naming.Words(a.baseName()), naming.Words(b.baseName()), naming.CompareWords)
	})
	places := map[[2]int]bool{}
	for _, s := range songs {
		if s.place()[1] == 0 || places[s.place()] {
			return
		}
		places[s.place()] = true
	}
	slices.SortFunc(songs, func(a, b *song) int {
		first, second := a.place(), b.place()
		return slices.Compare(first[:], second[:])
	})
}

// place returns the song's disc and track. The track is 0 if the tags have none.
func (s *song) place() [2]int {
	number := func(name string) int {
		if s.Song == nil {
			return 0
		}
		text, _, _ := strings.Cut(strings.Join(s.Tags.Fields[name], "/"), "/") // as in 3/12
		value, _ := strconv.Atoi(strings.TrimSpace(text))
		return value
	}
	return [2]int{max(number("DISCNUMBER"), 1), number("TRACKNUMBER")}
}
