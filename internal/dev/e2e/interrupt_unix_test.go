//go:build unix

package e2e

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

func TestFailedDecodeLeavesNothing(t *testing.T) {
	eachMethod(t, func(s *fixture) {
		s.addDemo(3)
		s.encode("--rate", "2")
		s.put("out/bass.wav", []byte("mine"))
		before := s.listing()
		unharmed := func(what string, status int) {
			s.holdsOnly(before)
			if status != 1 || string(s.bytes("out/bass.wav")) != "mine" {
				s.Errorf("%s: exit status %d, and the old file has %d bytes", what, status, len(s.bytes("out/bass.wav")))
			}
		}

		// A limit on the size of files fails a write as a full disk does.
		full := exec.Command("sh", append([]string{"-c", `ulimit -f 40 && exec "$@"`, "sh", filepath.Join(binFolder, "csiss-dec")}, decodeCall("mix.wav")...)...)
		full.Dir = s.folder
		got := finish(s.T, full, nil)
		got.says(s.T, "bass.wav")
		unharmed("a full disk", got.status)

		closed := command(s.T, s.folder, "csiss-dec", decodeCall("mix.wav", "--remix", "bass=mute", "-o", "-")...)
		pipe, err := closed.StdoutPipe()
		s.check(err)
		s.check(pipe.Close())
		_ = closed.Run() // the status tells
		unharmed("a closed pipe", closed.ProcessState.ExitCode())

		// With one stem going to a FIFO that nobody reads, the decode stalls with another half written.
		s.outside("mkfifo", "out/drums.wav")
		before = s.listing()
		var stderr bytes.Buffer
		stalled := command(s.T, s.folder, "csiss-dec", decodeCall("mix.wav")...)
		stalled.Stderr = &stderr
		s.check(stalled.Start())
		for deadline := time.Now().Add(time.Minute); len(s.listing()) == len(before); time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				s.Fatal("the decode never began to write")
			}
		}
		s.check(stalled.Process.Signal(os.Interrupt))
		_ = stalled.Wait() // the status tells
		result{stderr: stderr.String()}.says(s.T, "interrupted")
		unharmed("Ctrl-C", stalled.ProcessState.ExitCode())
	})
}
