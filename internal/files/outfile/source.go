package outfile

import (
	"encoding/json"
	"os"
	"path/filepath"
)

// A folder remembers what its files were made from, in the same way as which of them csiss wrote.
const (
	sourcesAttribute = "user.csiss.sources"
	sourcesFile      = ".csiss-sources"
)

type source struct {
	Source string
	stamp
}

// SourceOf returns what [NoteSource] was told of a file, or "", and whether the file is still as it was then.
func SourceOf(path string) (text string, isUntouched bool) {
	noted, isNoted := readSources(filepath.Dir(path))[filepath.Base(path)]
	info, err := os.Lstat(path)
	if !isNoted || err != nil || !info.Mode().IsRegular() {
		return "", false
	}
	return noted.Source, stampOf(info) == noted.stamp
}

// NoteSource records what a file was made from. If it fails, a later run takes the file for the user's.
func NoteSource(path, text string) {
	info, err := os.Lstat(path)
	if err != nil {
		return
	}
	folder := filepath.Dir(path)
	sources := readSources(folder)
	sources[filepath.Base(path)] = source{text, stampOf(info)}
	writeRecord(folder, sourcesAttribute, sourcesFile, sources)
}

func readSources(folder string) (sources map[string]source) {
	if json.Unmarshal(readRecord(folder, sourcesAttribute, sourcesFile), &sources) != nil || sources == nil {
		return map[string]source{}
	}
	return sources
}
