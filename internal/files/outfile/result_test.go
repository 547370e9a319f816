package outfile

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// begin returns a set that is about to write empty files as the result in "out".
func begin(ctx context.Context, t *testing.T, force bool, input string, names ...string) (set *Set, notices *[]string) {
	set, notices = NewSet(ctx, force, input), new([]string)
	set.OwnFolder("out", func(message string) { *notices = append(*notices, message) })
	for _, name := range names {
		check(t, set.WriteFile(filepath.Join("out", name), nil))
	}
	return set, notices
}

func run(t *testing.T, force bool, input string, names ...string) string {
	set, notices := begin(t.Context(), t, force, input, names...)
	check(t, set.Commit())
	return strings.Join(*notices, "\n")
}

func expectOutputs(t *testing.T, want map[string]string) {
	t.Helper()
	os.Remove(filepath.Join("out", recordFile)) // of a file system without attributes
	t.Chdir("out")
	expectTree(t, want)
}

func TestForceLeavesOneResult(t *testing.T) {
	t.Chdir(t.TempDir())
	run(t, false, "", "1", "2", "edited", "renamed", "below/3")
	run(t, false, "", "added")
	check(t, os.WriteFile("out/edited", []byte("mine"), 0o666), os.Rename("out/renamed", "out/kept"), os.WriteFile("out/notes", nil, 0o666))
	if said := run(t, true, "", "1", "new"); !strings.Contains(said, "removed 2, added, below") {
		t.Errorf("it said %q", said)
	}
	expectOutputs(t, map[string]string{"1": "", "new": "", "edited": "mine", "kept": "", "notes": ""})
}

func TestEarlierResultStays(t *testing.T) {
	for name, later := range map[string]func(*testing.T){
		"without force":        func(t *testing.T) { run(t, false, "", "new") },
		"when it holds inputs": func(t *testing.T) { run(t, true, "out/1", "new") },
		"after a failure": func(t *testing.T) {
			ctx, cancel := context.WithCancel(t.Context())
			set, _ := begin(ctx, t, true, "", "other")
			if cancel(); set.Commit() == nil {
				t.Error("Commit succeeded")
			}
			run(t, false, "", "new")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Chdir(t.TempDir())
			run(t, false, "", "1", "2")
			later(t)
			expectOutputs(t, map[string]string{"1": "", "2": "", "new": ""})
		})
	}
}

// Linux takes no attribute above 64 kB, so this record goes to the hidden file.
func TestLongRecord(t *testing.T) {
	t.Chdir(t.TempDir())
	var names []string
	for i := range 300 {
		names = append(names, fmt.Sprintf("%0200d", i))
	}
	run(t, false, "", "first")
	run(t, false, "", names...)
	run(t, true, "", "last")
	expectOutputs(t, map[string]string{"last": ""})
}

func TestRecordCannotLeadOutside(t *testing.T) {
	t.Chdir(t.TempDir())
	check(t, os.WriteFile("outside", nil, 0o666), os.Mkdir("out", 0o777))
	info, err := os.Stat("outside")
	check(t, err)
	result{folder: "out"}.record(map[string]os.FileInfo{"../outside": info})
	run(t, true, "", "new")
	_, err = os.Stat("outside")
	check(t, err)
}
