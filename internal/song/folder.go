// Package song joins the codec to files: it finds and opens the stems and the
// mixture of a song, and writes a mixture or decoded stems.
//
// [List] takes a folder at its word, as a measurement must: each file is a stem.
// [Export] works out what a musician's files are.
package song

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/audio"
)

// File is a stem's file.
type File struct {
	Name string // the file's, less the extension, and distinct within the song
	Path string
}

// Files are the audio files of a song.
type Files struct {
	Stems   []File // in the order of their file names
	Mixture string // the path of the file named mix or mixture; empty if there is none
}

// List returns the audio files of a folder, without opening sub-folders. A file
// is audio if its name or its first bytes say so; whether it can be read shows
// when it is opened. Hidden files and backups are left out. A folder with no stem, or with
// two mixtures, is an error.
func List(folder string) (Files, error) {
	stems, mixture, err := readFolder(folder)
	if err == nil && len(stems) == 0 {
		err = noStemsError(folder)
	}
	return Files{Stems: Stems(stems), Mixture: mixture}, err
}

func noStemsError(folder string) error {
	return fmt.Errorf("%s holds no stems; name the folder that has the audio files themselves", folder)
}

func twoMixturesError(a, b string) error {
	return fmt.Errorf("%s and %s are both named as the mixture; move one of them away", a, b)
}

func readFolder(folder string) (stems []string, mixture string, err error) {
	paths, err := audioFiles(folder)
	for _, path := range paths {
		switch {
		case !IsMixture(path):
			stems = append(stems, path)
		case mixture != "":
			return nil, "", twoMixturesError(mixture, path)
		default:
			mixture = path
		}
	}
	return stems, mixture, err
}

func audioFiles(folder string) (paths []string, err error) {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		if why, err := whyNotAudio(path); err != nil {
			return nil, err
		} else if why == "" {
			paths = append(paths, path)
		}
	}
	return paths, nil
}

// IsMixture tells whether a file is named mix or mixture, in any letter case.
func IsMixture(path string) bool { return isMixtureName(stemName(path)) }

func isMixtureName(name string) bool { return Key(name) == "mix" || Key(name) == "mixture" }

// Stems names each file by its base name, less the extension. Where names
// collide, the later ones get a number: "bass", "bass 2".
func Stems(paths []string) []File {
	names := make([]string, len(paths))
	for i, path := range paths {
		names[i] = stemName(path)
	}
	files := make([]File, len(paths))
	for i, name := range distinct(names) {
		files[i] = File{name, paths[i]}
	}
	return files
}

func stemName(path string) string {
	if path == "-" {
		return "stdin"
	}
	name := strings.ToValidUTF8(filepath.Base(path), "_")
	if bare := strings.TrimSuffix(name, filepath.Ext(name)); bare != "" {
		return bare
	}
	return name
}

// Reasons for which a file in a folder is not read.
const (
	hidden   = "it is hidden"
	notAudio = "it is not audio"
)

// whyNotAudio returns "" for a file that is to be read as audio.
func whyNotAudio(path string) (why string, err error) {
	if strings.HasPrefix(filepath.Base(path), ".") {
		return hidden, nil
	}
	claimed := audio.HasAudioExtension(path)
	info, err := os.Stat(path)
	switch {
	case err != nil && claimed: // such as a link that leads nowhere
		return "", err
	case err == nil && info.IsDir():
		return "it is a link to a folder, and those are not followed", nil
	case err != nil || !info.Mode().IsRegular():
		return notAudio, nil
	case claimed:
		return "", nil
	case strings.HasSuffix(path, "~") || slices.Contains([]string{".bak", ".orig", ".tmp", ".part", ".crdownload"}, strings.ToLower(filepath.Ext(path))):
		return "it is a backup or an unfinished download", nil
	}
	file, err := os.Open(path)
	if err != nil {
		return notAudio, nil
	}
	defer file.Close()
	if !audio.Sniff(io.NewSectionReader(file, 0, info.Size())) {
		return notAudio, nil
	}
	return "", nil
}
