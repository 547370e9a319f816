package outfile

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A folder keeps a record of the files that csiss wrote there, so that a later run can
// tell them from the user's. The record is an extended attribute of the folder, out of
// the way of scripts that list it. Where the file system has none, it is a hidden file.
const (
	recordAttribute = "user.csiss.outputs"
	recordFile      = ".csiss-outputs"
)

// stamp tells whether a file is still as it was written.
type stamp struct{ Size, Modified int64 }

func stampOf(info fs.FileInfo) stamp { return stamp{info.Size(), info.ModTime().UnixNano()} }

// result is a folder that holds the outputs of one run.
type result struct {
	folder string
	notice func(string)
}

// OwnFolder says that the set's files under a folder are one result. If the set may replace
// files, Commit then removes what earlier runs wrote there and this one did not, and tells notice.
//
// It never removes a file that csiss did not write, or that was changed or renamed since.
// If an input is among the earlier outputs, this run builds on them, and they all stay.
func (s *Set) OwnFolder(folder string, notice func(message string)) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.results = append(s.results, result{folder, notice})
}

// Supersedes tells whether Commit would remove the file at path, as an earlier run's.
func (s *Set) Supersedes(path string) bool {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return slices.ContainsFunc(s.results, func(r result) bool {
		earlier := r.untouched()
		return earlier[r.nameOf(path)] != nil && s.supersedes(earlier)
	})
}

func (s *Set) supersedes(earlier map[string]fs.FileInfo) bool {
	return s.force && !slices.ContainsFunc(slices.Collect(maps.Values(earlier)), s.isInput)
}

// settle removes the earlier outputs that the placed files supersede, and records what is left.
func (s *Set) settle(r result) {
	outputs, placed := r.untouched(), map[string]fs.FileInfo{}
	for _, f := range s.files {
		if info, err := os.Lstat(f.path); err == nil && f.hidden != "" && r.nameOf(f.path) != "" {
			placed[r.nameOf(f.path)] = info
			// Where case is ignored and clocks are coarse, a new file can pass for an old one of another name.
			maps.DeleteFunc(outputs, func(_ string, old fs.FileInfo) bool { return os.SameFile(old, info) })
		}
	}
	if len(placed) == 0 {
		return
	}
	if s.supersedes(outputs) {
		r.remove(outputs)
	}
	maps.Copy(outputs, placed)
	r.record(outputs)
}

// nameOf returns a path from the folder down, or "" if it lies outside.
func (r result) nameOf(path string) string {
	if name, err := filepath.Rel(r.folder, path); err == nil && filepath.IsLocal(name) {
		return name
	}
	return ""
}

// untouched returns the recorded files that are still as they were written.
func (r result) untouched() map[string]fs.FileInfo {
	files := map[string]fs.FileInfo{}
	root, err := os.OpenRoot(r.folder) // no name in a record can lead out of it
	if err != nil {
		return files
	}
	defer root.Close()
	var stamps map[string]stamp
	_ = json.Unmarshal(readRecord(r.folder, recordAttribute, recordFile), &stamps) // without a record, every file is the user's
	for name, written := range stamps {
		if info, err := root.Lstat(name); err == nil && info.Mode().IsRegular() && stampOf(info) == written {
			files[name] = info
		}
	}
	return files
}

// remove deletes files from the folder and from the map, and the subfolders that this empties.
func (r result) remove(files map[string]fs.FileInfo) {
	var removed []string
	for _, name := range slices.Sorted(maps.Keys(files)) {
		if err := os.Remove(filepath.Join(r.folder, name)); err != nil {
			r.notice(fmt.Sprintf("warning: a file of an earlier run is left beside this result: %v", err))
			continue
		}
		delete(files, name)
		removed = append(removed, name)
		for above := filepath.Dir(name); above != "."; above = filepath.Dir(above) {
			if info, err := os.Lstat(filepath.Join(r.folder, above)); err == nil && info.IsDir() {
				os.Remove(filepath.Join(r.folder, above)) // fails unless it is empty
			}
		}
	}
	if removed != nil {
		r.notice(fmt.Sprintf("%s: removed %s, which an earlier run wrote", r.folder, strings.Join(removed, ", ")))
	}
}

// record notes the folder's outputs. If it fails, a later run takes them for the user's and leaves them.
func (r result) record(files map[string]fs.FileInfo) {
	stamps := map[string]stamp{}
	for name, info := range files {
		stamps[name] = stampOf(info)
	}
	writeRecord(r.folder, recordAttribute, recordFile, stamps)
}

func readRecord(folder, attribute, file string) []byte {
	data, err := getAttribute(folder, attribute)
	path := filepath.Join(folder, file)
	if info, _ := os.Lstat(path); err != nil && info != nil && info.Mode().IsRegular() {
		data, _ = os.ReadFile(path)
	}
	return data
}

func writeRecord(folder, attribute, file string, record any) {
	data, _ := json.Marshal(record)
	path := filepath.Join(folder, file)
	os.Remove(path) // so that nothing is written through a link
	if replaceAttribute(folder, attribute, data) != nil {
		_ = os.WriteFile(path, data, 0o666)
	}
}
