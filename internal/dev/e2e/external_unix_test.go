//go:build unix

package e2e

import (
	"bufio"
	"encoding/json"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/csiss/csiss/internal/dev/testenv"
)

// encodedSong returns a folder with songs/a/, its mix.wav and song.csiss.
func encodedSong(t *testing.T, seconds float64) string {
	folder := sweepCorpus(t, seconds, "a")
	succeed(t, folder, "csiss-enc", "--rate", "4", "--write-mix", "mix.wav", "-o", "song.csiss", "songs/a")
	return folder
}

func exampleDecoder(t *testing.T) string {
	return "exec:'" + testenv.Python(t) + "' '" + filepath.Join(testenv.Root(t), "examples", "decoder.py") + "'"
}

func runPython(t *testing.T, folder string, args ...string) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), testenv.Python(t), args...)
	cmd.Dir = folder
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func TestPythonExampleDecodesAloneAndInASweep(t *testing.T) {
	folder, example := encodedSong(t, 2), exampleDecoder(t)
	succeed(t, folder, "csiss-dec", "--decoder", example, "--mix", "mix.wav", "-o", "stems", "song.csiss")
	var scores struct{ SDR float64 }
	if err := json.Unmarshal([]byte(succeed(t, folder, "csiss", "eval", "--json", "songs/a", "stems").stdout), &scores); err != nil {
		t.Fatal(err)
	}
	succeed(t, folder, "csiss", "sweep", "-o", "out", "--methods", "cs", "--rates", "4", "--baselines", "even", "--decoders", example, "songs")
	if rows := sweepRows(t, filepath.Join(folder, "out")); len(rows) != 2 || rows[0].SDR != scores.SDR || rows[0].SDR < rows[1].SDR+6 {
		t.Errorf("csiss-dec gives %.2f dB, and the sweep %+v", scores.SDR, rows)
	}
}

func TestExportHoldsTheStemsSamples(t *testing.T) {
	folder := t.TempDir()
	runPython(t, folder, "-c", `
import numpy as np, wave
stems = np.random.default_rng(1).normal(0, 2000, (2, 40000, 1)) + np.random.default_rng(2).normal(0, 200, (2, 40000, 2))
stems[1, :16000] = 0
np.save("stems", stems.astype("<i2") / 32768)
for name, stem in zip("ab", stems):
    with wave.open(name + ".wav", "wb") as file:
        file.setparams((2, 2, 8000, 0, "NONE", ""))
        file.writeframes(stem.astype("<i2").tobytes())
`)
	succeed(t, folder, "csiss-enc", "--write-mix", "mix.wav", "-o", "song.csiss", "a.wav", "b.wav")
	succeed(t, folder, "csiss", "export", "song.csiss", "-o", "whole")
	succeed(t, folder, "csiss", "export", "song.csiss", "-o", "part", "--mix", "mix.wav", "--from", "1", "--to", "4.5")
	runPython(t, folder, "-c", `
import json, os, numpy as np
for folder, start, frames in ("whole", 0, 40000), ("part", 8000, 28000):
    about, s = json.load(open(folder + "/problem.json")), np.load(folder + "/samples.npz")
    assert [about[key] for key in ("sources", "start", "frames", "channels", "basis")] == [["a", "b"], start, frames, 2, "mid/side"], about
    true = np.sqrt(0.5) * np.array([[1, 1], [1, -1]]) @ np.load("stems.npy")[:, start : start + frames].transpose(0, 2, 1)
    assert len(s["values"]) > 1000 and len(s["noise_values"]) == 0
    assert np.all(abs(true[s["sources"], s["channels"], s["positions"]] - s["values"]) <= 0.501 * s["steps"])
    assert s["silent"].tolist() == [[1, channel, 0, 16000 - start] for channel in (0, 1)], s["silent"]
    ratios = [level / true[j, c, a:b].std() for (j, c, a, b), level in zip(s["level_spans"], s["levels"]) if c == 0 and true[j, c, a:b].any()]
    assert 0.8 < np.median(ratios) < 1.25
assert np.allclose(np.load("part/mixture.npy"), true.sum(axis=0), atol=1e-6) and not os.path.exists("whole/mixture.npy")
`)
	runPython(t, folder, filepath.Join(testenv.Root(t), "examples", "decoder.py"), "part")

	refuse(t, 1, folder, "csiss", "export", "song.csiss", "-o", "whole").says(t, "--force")
	succeed(t, folder, "csiss", "export", "song.csiss", "-o", "part", "--force").says(t, "removed mixture.npy")
	saveLabels(t, folder, "part/mixture.npy", "the user's own")
	refuse(t, 1, folder, "csiss", "export", "song.csiss", "-o", "part", "--force").says(t, "mixture.npy would pass for")
	refuse(t, 1, folder, "csiss", "export", "song.csiss", "-o", "new", "--mix", "b.wav").says(t, "is not the mixture")
	refuse(t, 1, folder, "csiss", "export", "song.csiss", "-o", "new", "--from", "9").says(t, "the song lasts")
	refuse(t, 1, folder, "csiss", "export", "a.wav", "-o", "new").says(t, "no stream embedded")
	refuse(t, 2, folder, "csiss", "export", "song.csiss").says(t, "-o")
	if _, err := os.Stat(filepath.Join(folder, "new")); err == nil {
		t.Error("a refused export made its folder")
	}
}

func TestFaultyOutsideDecoders(t *testing.T) {
	folder, python := encodedSong(t, 0.5), "exec:'"+testenv.Python(t)+"' "
	decode := func(status int, decoder string) result {
		t.Helper()
		return refuse(t, status, folder, "csiss-dec", "--decoder", decoder, "--mix", "mix.wav", "-o", "stems", "song.csiss")
	}
	for want, array := range map[string]string{
		"shape is (3, 4000), and must be (3, 1, 4000)": "x[:, 0]",
		`NaN at [1, 0, 7], in the source "drums"`:      "np.where(np.arange(x.size).reshape(x.shape) == 4007, np.nan, x)",
		"+Inf at [0, 0, 0]":                            "x + 1e300",
		"must be float32 or float64":                   "x.astype(complex)",
	} {
		putSweepFile(t, filepath.Join(folder, "bad.py"), []byte("import sys, numpy as np\nx = np.zeros((3, 1, 4000))\nnp.save(sys.argv[1] + '/estimates.npy', "+array+")"))
		decode(1, python+"bad.py").says(t, "bad.py", want)
	}
	putSweepFile(t, filepath.Join(folder, "fails here"), []byte("#!/bin/sh\necho no model in $*\nexit 3"))
	if got := decode(1, "exec:./fails here"); got.stdout != "" {
		t.Errorf("the program's output is among the results: %q", got.stdout)
	} else {
		got.says(t, "exit status 3", "no model")
	}
	decode(1, "exec:true").says(t, "wrote no estimates.npy")
	decode(2, "exec:").says(t, "name a program")
	decode(2, "exec:./absent").says(t, "no program ./absent")
	decode(2, "exec:bad.py").says(t, "exec:./bad.py")
	decode(2, "exec:./mix.wav").says(t, "not executable")
	if _, err := os.Stat(filepath.Join(folder, "stems")); err == nil {
		t.Error("a failed decode made its folder")
	}
	succeed(t, folder, "csiss-enc", "--method", "classic", "--force", "-o", "song.csiss", "songs/a")
	decode(0, "exec:false").says(t, "--decoder is for cs streams")

	refuse(t, 1, folder, "csiss", "sweep", "-o", "out", "--methods", "cs", "--rates", "4", "--baselines", "none",
		"--decoders", "mine=exec:'./fails here' 1,2,Plain=linear", "songs").says(t, "cs (mine)", "exit status 3", "output:\n  no model in 1,2 FOLDER\n")
	if rows := sweepRows(t, filepath.Join(folder, "out")); len(rows) != 1 || rows[0].Decoder != "linear" || rows[0].Label != "Plain" {
		t.Errorf("rows %+v", rows)
	}
}

func TestInterruptEndsAnOutsideDecoderAndItsChildren(t *testing.T) {
	folder, temporary := encodedSong(t, 0.5), t.TempDir()
	putSweepFile(t, filepath.Join(folder, "hangs"), []byte("#!/bin/sh\ntrap '' INT TERM\nsleep 120 &\necho started\nwait"))
	cmd := command(t, folder, "csiss-dec", "--decoder", "exec:./hangs", "--mix", "mix.wav", "-o", "stems", "song.csiss")
	cmd.Env = append(os.Environ(), "TMPDIR="+temporary)
	pipe, err := cmd.StderrPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		t.Fatal(err)
	}
	said := bufio.NewReader(pipe)
	if line, _ := said.ReadString('\n'); line != "started\n" {
		t.Fatalf("it said %q", line)
	}
	began := time.Now()
	cmd.Process.Signal(syscall.SIGINT)
	rest, _ := io.ReadAll(said) // the pipe stays open while the child lives
	cmd.Wait()
	left, _ := os.ReadDir(temporary)
	if time.Since(began) > time.Minute || !strings.Contains(string(rest), "interrupted") || len(left) > 0 {
		t.Errorf("after %v it said %q, and left %v", time.Since(began), rest, left)
	}
}
