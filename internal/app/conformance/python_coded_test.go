package conformance

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
	"github.com/csiss/csiss/metrics"
)

// agreement is the SDR, in dB, that docs/format-coded.md promises between two readers' sources.
const agreement = 100

// runPythonCodedReader returns what testdata/reader_coded.py prints, and an error unless it exits with 0.
func runPythonCodedReader(t *testing.T, arguments ...string) (string, error) {
	testenv.Program(t, "flac")
	script := filepath.Join(testenv.Root(t), "testdata", "reader_coded.py")
	output, err := exec.CommandContext(t.Context(), testenv.Python(t), append([]string{"-B", script}, arguments...)...).CombinedOutput()
	return string(output), err
}

// The Python reader follows docs/format-coded.md, so this holds the page against the vectors.
func TestPythonCodedReaderAgrees(t *testing.T) {
	testenv.Slow(t)
	vectors := slices.DeleteFunc(load(t), func(v Vector) bool { return v.Symbols.Header == nil || v.Symbols.Header.Method == "cs" })
	out := t.TempDir()
	arguments := []string{"--out", out}
	// classic has not changed since version 1.
	for version, methods := range map[string][]string{"v1": {"coded", "classic"}, "v2": {"coded", "classic"}, "v3": {"coded"}} {
		arguments = append(arguments, filepath.Join(testenv.Root(t), "testdata", version))
		for _, method := range methods {
			if !slices.ContainsFunc(vectors, func(v Vector) bool {
				return path.Dir(v.Name) == version && v.Symbols.Header.Method == method && slices.ContainsFunc(v.Decodes, hasAudio)
			}) {
				t.Errorf("testdata/%s has no %s vector with audio", version, method)
			}
		}
	}
	output, err := runPythonCodedReader(t, arguments...)
	if want := fmt.Sprintf("%d of %[1]d vectors agree", len(vectors)); err != nil || !strings.Contains(output, want) {
		t.Fatalf("%v, want %q:\n%s", err, want, output)
	}

	// The vectors' audio has 16 bits, and some of it is the true stems. Our own decode is a finer measure.
	for _, v := range vectors {
		header := v.Symbols.Header
		if slices.ContainsFunc(header.Sources, func(s source) bool { return s.shape != header.shape }) {
			continue // the format leaves open how to resample, and who gets what a stem's own shape cannot hold
		}
		for n, d := range v.Decodes {
			if hasAudio(d) {
				compareSources(t, v, d, filepath.Join(out, fmt.Sprintf("%s-%d.f32", strings.ReplaceAll(v.Name, "/", "-"), n)))
			}
		}
	}
}

func hasAudio(d Decode) bool { return d.Stems != nil }

// compareSources holds a file that reader_coded.py wrote against our decode.
func compareSources(t *testing.T, v Vector, d Decode, name string) {
	stems, ours, err := v.Stems(t.Context(), d.Mixture, nil)
	if err != nil {
		t.Fatal(err)
	}
	file, err := os.Open(name)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	for i, stem := range stems {
		want := slices.Concat(ours[i]...)
		got := make([]float32, len(want))
		if err := binary.Read(file, binary.LittleEndian, got); err != nil {
			t.Fatal(err)
		}
		if sdr := metrics.SDR([][]float32{want}, [][]float32{got}); !(sdr >= agreement) {
			t.Errorf("%s, %s: the readers agree to %.1f dB, want %d", v.Name, stem.Name, sdr, agreement)
		}
	}
}

func TestPythonCodedReaderCatchesChangedExpectations(t *testing.T) {
	testenv.Slow(t)
	folder := t.TempDir()
	if err := os.CopyFS(folder, named(t, "classic-mono").Files); err != nil {
		t.Fatal(err)
	}
	// Of the copies, only the two changed vectors are left to run.
	copies, _ := filepath.Glob(filepath.Join(folder, "*.json"))
	for _, name := range copies {
		if err := os.Remove(name); err != nil {
			t.Fatal(err)
		}
	}
	digest, audio := named(t, "classic-mono"), named(t, "classic-mono")
	digest.Symbols.Segments[1].Digest = digest.Symbols.Segments[0].Digest
	slices.Reverse(audio.Decodes[0].Stems)
	for name, v := range map[string]Vector{"digest.json": digest, "audio.json": audio} {
		text, err := json.Marshal(v)
		if err := errors.Join(err, os.WriteFile(filepath.Join(folder, name), text, 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	output, err := runPythonCodedReader(t, folder)
	if err == nil || !strings.Contains(output, "digest: disagrees on segments") || !strings.Contains(output, "audio: disagrees on audio") {
		t.Errorf("%v, want both vectors to fail, each for its change:\n%s", err, output)
	}
}
