package conformance

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/testdata"
)

// runPythonReader returns what testdata/reader.py prints for a folder of vectors, and its exit code.
func runPythonReader(t *testing.T, folder string) (string, int) {
	// -I and -S leave it the standard library alone.
	command := exec.CommandContext(t.Context(), testenv.Python(t), "-I", "-S", filepath.Join(testenv.Root(t), "testdata", "reader.py"), folder)
	output, err := command.CombinedOutput()
	if err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatal(err)
	}
	return string(output), command.ProcessState.ExitCode()
}

// The Python reader follows docs/format.md, so this holds the page against the vectors.
func TestPythonReaderAgrees(t *testing.T) {
	for _, version := range []string{"v1", "v2", "v3"} {
		vectors, _ := fs.Glob(testdata.Vectors, version+"/*.json")
		output, code := runPythonReader(t, filepath.Join(testenv.Root(t), "testdata", version))
		if want := fmt.Sprintf("%d of %[1]d vectors agree", len(vectors)); code != 0 || !strings.Contains(output, want) {
			t.Errorf("exit code %d, want 0 and %q:\n%s", code, want, output)
		}
	}
}

func TestPythonReaderCatchesChangedExpectations(t *testing.T) {
	cases := []struct {
		vector, key string
		spoil       func(*Vector)
	}{
		{"cs-mono", "segments", func(v *Vector) { v.Symbols.Segments[2].Tracks[1].Values[9]++ }},
		{"cs-random", "segments", func(v *Vector) { v.Symbols.Segments[0].Tracks[0].Positions[0]++ }},
		{"coded-mono", "segments", func(v *Vector) { v.Symbols.Segments[1].Norm++ }},
		{"format-header", "header", func(v *Vector) { v.Symbols.Header.Frames++ }},
		{"damaged-grade", "damage", func(v *Vector) { v.Symbols.Damage[0].Cause = "checksum" }},
		{"refused-version-2", "refusal", func(v *Vector) { v.Symbols.Refusal = BadHeader }},
	}
	folder := t.TempDir()
	write := func(name string, v Vector) {
		stream, readErr := fs.ReadFile(v.Files, v.Stream)
		text, err := json.Marshal(v)
		if err := errors.Join(readErr, err,
			os.WriteFile(filepath.Join(folder, v.Stream), stream, 0o644),
			os.WriteFile(filepath.Join(folder, name+".json"), text, 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	var want []string
	for _, c := range cases {
		// The unchanged copy shows that it is the change that fails, and not the copying.
		v := named(t, c.vector)
		write(c.vector+"-same", v)
		c.spoil(&v)
		write(c.vector+"-changed", v)
		want = append(want, "ok   "+c.vector+"-same", "FAIL "+c.vector+"-changed: disagrees on "+c.key)
	}
	output, code := runPythonReader(t, folder)
	if code != 1 {
		t.Errorf("exit code %d, want 1", code)
	}
	for _, line := range want {
		if !strings.Contains(output, line) {
			t.Errorf("no %q in:\n%s", line, output)
		}
	}
}
