package sweep

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/song"
)

// Song is the audio files of one folder: its stems, and perhaps its mixture.
type Song struct {
	Name  string `json:"name"`
	Files []File `json:"files"`
}

// File is an audio file, known by its content.
type File struct {
	Name    string `json:"name"` // without its folder
	Mixture bool   `json:"mixture,omitempty"`
	Size    int64  `json:"bytes"`
	SHA256  string `json:"sha256"`

	Path     string    `json:"-"` // on this machine
	modified time.Time // when it was digested
}

// deepestSong is how far below a named folder songs are looked for: MUSDB18 has them in train/ and test/.
const deepestSong = 3

// FindSongs returns the songs in or below folders, passing over the output
// folder. A folder that has audio files is a song. Those that cannot be read
// are failures, which do not stop the rest.
func FindSongs(ctx context.Context, folders []string, output string, progress func(done float64), notice func(string)) ([]Song, []Failure, error) {
	search := search{notice: notice}
	if info, err := os.Stat(output); err == nil {
		search.output = info
	}
	for _, folder := range folders {
		search.visit(folder, 0)
	}
	names := uniqueNames(search.found)
	songs := make([]Song, len(names))
	err := parallel.For(ctx, 0, len(songs), func(_, i int) {
		if found := &search.found[i]; found.err == nil {
			songs[i].Files, found.err = digestFiles(ctx, found.files)
		}
		progress(float64(i+1) / float64(len(songs)))
	})
	good, failures := []Song{}, []Failure(nil)
	for i, found := range search.found {
		if songs[i].Name = names[i]; found.err == nil {
			good = append(good, songs[i])
		} else {
			failures = append(failures, Failure{Song: names[i], Error: found.err.Error()})
		}
	}
	return good, failures, err
}

type search struct {
	output  os.FileInfo
	notice  func(string)
	visited []os.FileInfo
	found   []songFolder
}

type songFolder struct {
	path  string
	files song.Files
	err   error
}

// visit adds the songs of a folder, and reports whether it has any, new or not.
func (s *search) visit(folder string, depth int) bool {
	info, err := os.Stat(folder)
	if err == nil && !info.IsDir() {
		err = fmt.Errorf("%s is not a folder: name the folder that holds a song's stems", folder)
	}
	if err != nil {
		s.found = append(s.found, songFolder{path: folder, err: err})
		return true
	}
	if slices.ContainsFunc(s.visited, func(seen os.FileInfo) bool { return os.SameFile(seen, info) }) {
		return true
	}
	files, err := song.List(folder)
	if err != nil {
		hasSongs, suspect := s.visitBelow(folder, depth)
		if hasSongs {
			return true
		}
		if !suspect && depth > 0 {
			if depth == 1 {
				s.notice("passing over " + folder + ": it has no audio files")
			}
			return false
		}
	}
	s.found, s.visited = append(s.found, songFolder{folder, files, err}), append(s.visited, info)
	return true
}

// visitBelow visits the subfolders of a folder that is no song. suspect tells that it was meant as one.
func (s *search) visitBelow(folder string, depth int) (hasSongs, suspect bool) {
	entries, err := os.ReadDir(folder)
	suspect = err != nil
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		info, err := os.Stat(path) // follows links
		switch {
		case strings.HasPrefix(entry.Name(), "."):
		case err != nil || !info.IsDir():
			suspect = suspect || audio.HasAudioExtension(path)
		case depth < deepestSong && (s.output == nil || !os.SameFile(info, s.output)):
			hasSongs = s.visit(path, depth+1) || hasSongs
		}
	}
	return hasSongs, suspect
}

// uniqueNames names each song by its folder, and by as many folders above as tell it from its namesakes.
func uniqueNames(found []songFolder) []string {
	names, above := make([]string, len(found)), make([]string, len(found))
	for i, folder := range found {
		if absolute, err := filepath.Abs(folder.path); err == nil {
			folder.path = absolute
		}
		names[i], above[i] = validText(filepath.Base(folder.path)), filepath.Dir(folder.path)
	}
	for clash := true; clash; {
		count := map[string]int{}
		for _, name := range names {
			count[name]++
		}
		clash = false
		for i, name := range names {
			if count[name] == 1 {
				continue
			}
			clash = true
			if parent := filepath.Dir(above[i]); parent != above[i] {
				names[i], above[i] = validText(filepath.Base(above[i]))+"/"+name, parent
			} else {
				names[i] = fmt.Sprintf("%s (%d)", name, i+1)
			}
		}
	}
	return names
}

// validText makes a name survive JSON, which is how jobs are stored and sent.
func validText(name string) string { return strings.ToValidUTF8(name, "_") }

func digestFiles(ctx context.Context, listed song.Files) ([]File, error) {
	var files []File
	for i, path := range listed.Paths() {
		info, err := os.Stat(path)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		file := File{Name: validText(filepath.Base(path)), Mixture: i == len(listed.Stems), Size: info.Size(), Path: path, modified: info.ModTime()}
		if file.SHA256, err = Digest(path); err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// listing returns the song as csiss-enc would find it in its folder.
func (s Song) listing() (files song.Files) {
	var names, paths []string
	for _, file := range s.Files {
		if file.Mixture {
			files.Mixture = file.Path
		} else {
			names, paths = append(names, file.Name), append(paths, file.Path)
		}
	}
	files.Stems = song.Stems(names)
	for i := range files.Stems {
		files.Stems[i].Path = paths[i]
	}
	return files
}

// unchanged checks that the song's files are still those that were digested.
func (s Song) unchanged() error {
	for _, file := range s.Files {
		if info, err := os.Stat(file.Path); err != nil || info.Size() != file.Size || !info.ModTime().Equal(file.modified) {
			return fmt.Errorf("%s changed while the sweep ran; run it again", file.Name)
		}
	}
	return nil
}
