package outfile

import (
	"context"
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func check(t *testing.T, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

// expectTree compares all that is in the working folder, hidden or not. A folder's content is "/".
func expectTree(t *testing.T, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	check(t, filepath.WalkDir(".", func(path string, entry fs.DirEntry, err error) error {
		data := []byte("/")
		if err == nil && !entry.IsDir() {
			data, err = os.ReadFile(path)
		}
		got[filepath.ToSlash(path)] = string(data)
		return err
	}))
	if delete(got, "."); !maps.Equal(got, want) {
		t.Errorf("the folder holds %v, want %v", got, want)
	}
}

// start returns a set that is about to replace "old" and make "a/b/new".
func start(ctx context.Context, t *testing.T) *Set {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("old", []byte("before"), 0o600))
	set := NewSet(ctx, true)
	check(t, set.WriteFile("old", []byte("after")), set.WriteFile("a/b/new", []byte("new")))
	return set
}

func TestCommit(t *testing.T) {
	set := start(t.Context(), t)
	long := strings.Repeat("x", 255)
	check(t, set.WriteFile(long, nil), set.Commit())
	set.Discard()
	expectTree(t, map[string]string{"old": "after", "a": "/", "a/b": "/", "a/b/new": "new", long: ""})
}

func TestFailureChangesNothing(t *testing.T) {
	for name, fail := range map[string]func(set *Set, cancel func()){
		"cancelled": func(_ *Set, cancel func()) { cancel() },
		"a write failed and was ignored": func(set *Set, _ func()) {
			f, _ := set.Create("last")
			f.file.Close()
			f.Write([]byte("x"))
		},
		"the last rename fails": func(set *Set, _ func()) {
			f, _ := set.Create("last")
			f.Close()
			os.Remove(f.hidden)
		},
	} {
		t.Run(name, func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			set := start(ctx, t)
			fail(set, cancel)
			if set.Commit() == nil {
				t.Error("Commit succeeded")
			}
			expectTree(t, map[string]string{"old": "before"})
		})
	}
}

func TestRefusals(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("input", []byte("in"), 0o666), os.Link("input", "alias"))
	forced := NewSet(t.Context(), true, "input")
	check(t, forced.WriteFile("twice", nil))
	for path, phrase := range map[string]string{"alias": "also an input", ".": "is a folder", "x/": "is a folder", "": "empty", "./twice": "two outputs", "input/x": "cannot write input"} {
		if _, err := forced.Create(path); err == nil || !strings.Contains(err.Error(), phrase) {
			t.Errorf("%q: %v lacks %q", path, err, phrase)
		}
	}
	forced.Discard()

	set := NewSet(t.Context(), false)
	check(t, set.WriteFile("late", []byte("ours")), os.WriteFile("late", []byte("theirs"), 0o666))
	for _, err := range []error{set.Check("input"), set.Commit()} {
		if !errors.Is(err, fs.ErrExist) || !strings.Contains(err.Error(), "--force") {
			t.Error(err)
		}
	}
	expectTree(t, map[string]string{"input": "in", "alias": "in", "late": "theirs"})
}
