package npy

import (
	"bytes"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/dev/testenv"
)

var testShape = Shape{2, 3, 4}

func counting() (elements []float32) {
	for i := range 24 {
		elements = append(elements, float32(i)/2)
	}
	return elements
}

func sample(t testing.TB) []byte {
	var file bytes.Buffer
	if err := Write(&file, testShape, counting()[:5], counting()[5:]); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

func TestAgainstNumPy(t *testing.T) {
	folder := t.TempDir()
	var file bytes.Buffer
	archive := NewArchive(&file)
	Add(archive, "floats", testShape, counting())
	Add(archive, "integers", Shape{2}, []int32{-1, 1 << 30})
	Add(archive, "empty", Shape{0, 4}, []int32{})
	if err := errors.Join(archive.Close(), os.WriteFile(filepath.Join(folder, "ours.npz"), file.Bytes(), 0o666)); err != nil {
		t.Fatal(err)
	}
	script := exec.Command(testenv.Python(t), "-c", `
import numpy as np
want = np.arange(24).reshape(2, 3, 4) / 2
ours = np.load("ours.npz")
assert ours["floats"].dtype == np.float32 and np.array_equal(ours["floats"], want)
assert ours["integers"].tolist() == [-1, 1 << 30] and ours["empty"].shape == (0, 4)
for i, kind in enumerate(["<f4", "<f8", ">f4", ">f8"]):
    for order in "CF":
        with open(f"{i}{order}.npy", "wb") as file:
            np.lib.format.write_array(file, want.astype(kind, order=order), version=(1 + i % 3, 0))
`)
	script.Dir = folder
	if out, err := script.CombinedOutput(); err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	paths, _ := filepath.Glob(filepath.Join(folder, "*.npy"))
	if len(paths) != 8 {
		t.Fatalf("NumPy wrote %q", paths)
	}
	for _, path := range paths {
		data, _ := os.ReadFile(path)
		if got, err := ReadFloats(bytes.NewReader(data), testShape); err != nil || !slices.Equal(got, counting()) {
			t.Errorf("%s: %v, %v", filepath.Base(path), got, err)
		}
	}
}

func TestRefusals(t *testing.T) {
	good := string(sample(t))
	for want, file := range map[string]string{
		"not an .npy file": "PK\x03\x04 an archive",
		"version 9":        strings.Replace(good, "Y\x01", "Y\x09", 1),
		"cut short":        good[:30],
		"too long":         magic + "\x02\x00\xff\xff\xff\xff",
		"plain numbers":    strings.Replace(good, "descr", "other", 1),
		`type is "<i4"`:    strings.Replace(good, "<f4", "<i4", 1),
		"shape is (4, 3, 2), and must be (2, 3, 4)": strings.Replace(good, "2, 3, 4", "4, 3, 2", 1),
		"after 23 of its 24":                        good[:len(good)-1],
		"goes on":                                   good + "x",
	} {
		if _, err := ReadFloats(strings.NewReader(file), testShape); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzReadFloats(f *testing.F) {
	f.Add(sample(f))
	f.Add(bytes.Replace(sample(f), []byte("False"), []byte("True "), 1))
	f.Fuzz(func(t *testing.T, file []byte) {
		if elements, err := ReadFloats(bytes.NewReader(file), testShape); err == nil && (len(elements) != 24 || len(file) < 4*24) {
			t.Errorf("%d elements from %d bytes", len(elements), len(file))
		}
	})
}
