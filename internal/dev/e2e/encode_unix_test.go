//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"testing"
)

func TestFailedEncodeLeavesNothing(t *testing.T) {
	s := newTones(t)
	s.put("song.csiss", []byte("mine"))
	before := s.listing()
	unharmed := func(what string, status int) {
		if after := s.listing(); status != 1 || !slices.Equal(after, before) || string(s.bytes("song.csiss")) != "mine" {
			t.Errorf("%s: exit status %d, leaving %v", what, status, after)
		}
	}

	// A limit on the size of files fails a write as a full disk does. The stream fits; the mixture does not.
	full := exec.Command("sh", "-c", `ulimit -f 100 && exec "$@"`, "sh", filepath.Join(binFolder, "csiss-enc"),
		"--force", "-o", "song.csiss", "--write-mix", "mix.wav", "stems")
	full.Dir = s.folder
	got := finish(t, full, nil)
	got.says(t, "mix.wav")
	unharmed("a full disk", got.status)

	reader, writer, err := os.Pipe()
	s.check(err)
	reader.Close()
	closed := command(t, s.folder, "csiss-enc", "-o", "-", "--write-mix", "mix.wav", "stems")
	closed.Stdout = writer
	closed.Run()
	writer.Close()
	unharmed("a closed pipe", closed.ProcessState.ExitCode())

	// The write returns once the encoder is reading, and then it waits for the rest.
	waiting := command(t, s.folder, "csiss-enc", "--force", "-o", "song.csiss", "-")
	stdin, err := waiting.StdinPipe()
	s.check(err)
	s.check(waiting.Start())
	_, err = stdin.Write(s.bytes("stems/bass.wav")[:300000])
	s.check(err)
	s.check(waiting.Process.Signal(os.Interrupt))
	waiting.Wait()
	unharmed("Ctrl-C", waiting.ProcessState.ExitCode())
}
