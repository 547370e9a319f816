// Package testenv gives tests what lies outside the repository. A test skips
// when something is missing, except under CI=true, where it fails.
package testenv

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"
)

// Root returns the top folder of the repository.
func Root(t testing.TB) string {
	t.Helper()
	folder, err := os.Getwd()
	if err != nil {
		t.Fatal(err)
	}
	for {
		if _, err := os.Stat(filepath.Join(folder, "go.mod")); err == nil {
			return folder
		}
		parent := filepath.Dir(folder)
		if parent == folder {
			t.Fatal("no go.mod above the test's folder")
		}
		folder = parent
	}
}

// Shared returns the path of a file or folder in ../shared, given with slashes.
// A CI that cannot have the corpora must say so, as `.ci/run --without-corpora` does.
func Shared(t testing.TB, name string) string {
	t.Helper()
	if os.Getenv("CSISS_WITHOUT_CORPORA") == "1" {
		t.Skipf("needs ../shared/%s, and this run is without the corpora", name)
	}
	path := filepath.Join(Root(t), "..", "shared", filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		missing(t, "../shared/"+name)
	}
	return path
}

// Program returns the path of an outside program.
func Program(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		missing(t, "the program "+name)
	}
	return path
}

// Python returns the path of a Python 3 that has NumPy.
func Python(t testing.TB) string {
	t.Helper()
	for _, name := range []string{"python3", "/usr/bin/python3"} {
		if path, err := exec.LookPath(name); err == nil && exec.Command(path, "-c", "import numpy").Run() == nil {
			return path
		}
	}
	missing(t, "python3 with NumPy")
	return ""
}

// Slow skips a long test unless CSISS_SLOW=1 is set, as `make test-slow` and CI do.
func Slow(t testing.TB) {
	t.Helper()
	if os.Getenv("CSISS_SLOW") != "1" {
		t.Skip("slow: set CSISS_SLOW=1 to run it")
	}
}

func missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("needs %s, which CI must provide", what)
	}
	t.Skipf("needs %s", what)
}
