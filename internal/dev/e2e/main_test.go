// Package e2e tests the built commands, as a user runs them.
package e2e

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// binFolder holds the three commands, built once for all tests.
var binFolder string

func TestMain(m *testing.M) {
	os.Exit(buildAndRun(m))
}

func buildAndRun(m *testing.M) int {
	var err error
	if binFolder, err = os.MkdirTemp("", "csiss-bin"); err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	defer os.RemoveAll(binFolder)
	// Debugging tables would double the linker's work.
	build := exec.Command("go", "build", "-ldflags=-w", "-o", binFolder+string(filepath.Separator), "github.com/csiss/csiss/cmd/...")
	if out, err := build.CombinedOutput(); err != nil {
		fmt.Fprintf(os.Stderr, "building the commands: %v\n%s", err, out)
		return 1
	}
	return m.Run()
}

// result is what a command left behind.
type result struct {
	stdout, stderr string
	status         int
}

// command prepares one of our commands to run in folder.
func command(t *testing.T, folder, name string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(t.Context(), filepath.Join(binFolder, name), args...)
	cmd.Dir = folder
	return cmd
}

// finish runs cmd to its end, whatever its exit status.
func finish(t *testing.T, cmd *exec.Cmd, stdin io.Reader) result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, &stdout, &stderr
	if err := cmd.Run(); err != nil && !errors.As(err, new(*exec.ExitError)) {
		t.Fatalf("%s: %v", cmd, err)
	}
	if strings.Contains(stderr.String(), "goroutine ") {
		t.Fatalf("%s panicked:\n%s", cmd, &stderr)
	}
	return result{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// succeed runs one of our commands in folder, and stops the test unless it exits with 0.
func succeed(t *testing.T, folder, name string, args ...string) result {
	t.Helper()
	got := finish(t, command(t, folder, name, args...), nil)
	if got.status != 0 {
		t.Fatalf("%s %q: exit status %d\n%s", name, args, got.status, got.stderr)
	}
	return got
}

// refuse runs one of our commands in folder, and stops the test unless it exits with status.
func refuse(t *testing.T, status int, folder, name string, args ...string) result {
	t.Helper()
	got := finish(t, command(t, folder, name, args...), nil)
	if got.status != status {
		t.Fatalf("%s %q: exit status %d, want %d\n%s", name, args, got.status, status, got.stderr)
	}
	return got
}

// says checks that standard error holds each of the phrases.
func (r result) says(t *testing.T, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(r.stderr, phrase) {
			t.Errorf("standard error lacks %q:\n%s", phrase, r.stderr)
		}
	}
}

// runIn runs any program in folder, with more in its environment, and returns
// its standard output. It stops the test unless the program exits with 0.
func runIn(t *testing.T, folder string, cmd *exec.Cmd, env ...string) string {
	t.Helper()
	cmd.Dir = folder
	cmd.Env = append(cmd.Environ(), env...)
	got := finish(t, cmd, nil)
	if got.status != 0 {
		t.Fatalf("%s: exit status %d\n%s%s", cmd, got.status, got.stdout, got.stderr)
	}
	return got.stdout
}
