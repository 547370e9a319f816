// Package outfile writes files that appear whole, together, or not at all.
//
// Data goes to a hidden file beside its destination, which Commit renames.
// Standard output ("-"), devices and FIFOs are written directly.
// A command whose output is a folder also calls [Set.OwnFolder].
//
//	set := outfile.NewSet(ctx, force, inputs...)
//	defer set.Discard()
//	file, err := set.Create(path)
//	...
//	return set.Commit()
package outfile

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
)

// Set is the outputs of one run. It is safe for concurrent use.
type Set struct {
	ctx    context.Context
	force  bool
	inputs []fs.FileInfo

	mutex   sync.Mutex
	files   []*File
	folders []string // made by us, parents first
	results []result
}

// NewSet starts a set of outputs. With force they may replace existing files,
// though never one of the inputs. Once ctx is cancelled, writes and Commit fail.
func NewSet(ctx context.Context, force bool, inputs ...string) *Set {
	s := &Set{ctx: ctx, force: force}
	for _, input := range inputs {
		info, err := os.Stat(input)
		if input == "-" {
			info, err = os.Stdin.Stat()
		}
		if err == nil {
			s.inputs = append(s.inputs, info)
		}
	}
	return s
}

// Check tells whether Create would refuse path because of what is there.
func (s *Set) Check(path string) error {
	if path == "" {
		return errors.New("the name of the output is empty")
	}
	if isStream(path) {
		return nil
	}
	if info, err := os.Stat(path); os.IsPathSeparator(path[len(path)-1]) || err == nil && info.IsDir() {
		return fmt.Errorf("%s is a folder; name a file to write", path)
	} else if err == nil && s.isInput(info) {
		return fmt.Errorf("%s is also an input; write to another file", path)
	}
	if _, err := os.Lstat(path); err == nil && !s.force {
		return existsError(path)
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return writeError(path, err)
	}
	return nil
}

func (s *Set) isInput(info fs.FileInfo) bool {
	return slices.ContainsFunc(s.inputs, func(input fs.FileInfo) bool { return os.SameFile(input, info) })
}

// Create adds a file to the set, and makes the folders above it.
func (s *Set) Create(path string) (*File, error) {
	if err := s.Check(path); err != nil {
		return nil, err
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	f := &File{ctx: s.ctx, path: path}
	var err error
	switch {
	case isStream(path):
		err = f.openStream()
	case slices.ContainsFunc(s.files, func(other *File) bool { return samePath(other.path, path) }):
		return nil, fmt.Errorf("%s is named as two outputs; give each its own name", path)
	default:
		if err = s.makeFolder(filepath.Dir(path)); err == nil {
			err = f.openHidden()
		}
	}
	if err != nil {
		return nil, writeError(f.Name(), err)
	}
	s.files = append(s.files, f)
	return f, nil
}

// WriteFile adds a file with the given content to the set.
func (s *Set) WriteFile(path string, data []byte) error {
	f, err := s.Create(path)
	if err != nil {
		return err
	}
	if _, err := f.Write(data); err != nil {
		return err
	}
	return f.Close()
}

// Commit puts every file in its place. If it fails, all is as it was before the set began.
func (s *Set) Commit() error {
	defer s.Discard()
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, f := range s.files {
		if err := f.Close(); err != nil {
			return err
		}
	}
	if err := s.ctx.Err(); err != nil {
		return err
	}
	for i, f := range s.files {
		if err := f.place(s.force); err != nil {
			for _, placed := range slices.Backward(s.files[:i]) {
				placed.restore()
			}
			return err
		}
	}
	for _, f := range s.files {
		f.dropBackup()
	}
	for _, r := range s.results {
		s.settle(r)
	}
	s.files, s.folders = nil, nil
	return nil
}

// Discard removes what has not been committed. Defer it.
func (s *Set) Discard() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for _, f := range s.files {
		f.discard()
	}
	for _, folder := range slices.Backward(s.folders) {
		os.Remove(folder) // fails, rightly, if someone else has put a file there
	}
	s.files, s.folders = nil, nil
}

func (s *Set) makeFolder(folder string) error {
	if _, err := os.Stat(folder); !errors.Is(err, fs.ErrNotExist) || filepath.Dir(folder) == folder {
		return err
	}
	if err := s.makeFolder(filepath.Dir(folder)); err != nil {
		return err
	}
	err := os.Mkdir(folder, 0o777)
	if err == nil {
		s.folders = append(s.folders, folder)
	} else if errors.Is(err, fs.ErrExist) {
		return nil
	}
	return err
}

// isStream tells whether path takes data in order and must not be replaced.
func isStream(path string) bool {
	// These names stand for an open descriptor, even one that leads to a plain file.
	if path == "-" || path == "/dev/stdout" || path == "/dev/stderr" ||
		strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/") {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeCharDevice|fs.ModeNamedPipe) != 0
}

func samePath(a, b string) bool {
	a, errA := filepath.Abs(a)
	b, errB := filepath.Abs(b)
	return errA == nil && errB == nil && a == b
}

// existsError is the refusal to replace the file at this path.
type existsError string

func (e existsError) Error() string {
	return string(e) + " already exists; use --force to replace it"
}

func (existsError) Unwrap() error { return fs.ErrExist }

// writeError names the user's path in place of our hidden one.
func writeError(path string, err error) error {
	if cause, ok := errors.AsType[*fs.PathError](err); ok {
		err = cause.Err
	} else if cause, ok := errors.AsType[*os.LinkError](err); ok {
		err = cause.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
