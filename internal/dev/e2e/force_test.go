package e2e

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/csiss/csiss/internal/app/demo"
)

func TestForceLeavesOneResult(t *testing.T) {
	folder, stems := t.TempDir(), demo.Song(1, partsRate)
	for i, name := range []string{"a.wav", "b.wav", "c.wav"} {
		saveRecording(t, filepath.Join(folder, name), stems[i].Samples)
	}
	saveRecording(t, filepath.Join(folder, "mix.wav"), demo.Mix(stems[:3]))
	succeed(t, folder, "csiss-enc", "a.wav", "b.wav", "c.wav", "-o", "song.csiss")
	if err := os.Mkdir(filepath.Join(folder, "out"), 0o777); err != nil {
		t.Fatal(err)
	}
	saveRecording(t, filepath.Join(folder, "out", "source9.wav"), stems[0].Samples) // the user's, whatever its name

	for _, run := range []struct{ call, want string }{
		{"csiss separate --iterations 2 --sources 3 mix.wav", "source1.wav source2.wav source3.wav"},
		{"csiss separate --iterations 2 --sources 2 mix.wav", "source1.wav source2.wav"},
		{"csiss-dec --preset fast --mix mix.wav song.csiss", "a.wav b.wav c.wav"},
		{"csiss-dec --preset fast --format flac --mix mix.wav song.csiss", "a.flac b.flac c.flac"},
		{"csiss lrtfs layers out/a.flac", "a.flac b.flac c.flac residual.wav tonal.wav transient.wav"},
		{"csiss export song.csiss", "problem.json samples.npz"},
	} {
		words := strings.Fields(run.call + " --force -o out")
		succeed(t, folder, words[0], words[1:]...)
		got, _ := filepath.Glob(filepath.Join(folder, "out", "[a-z]*")) // the pattern is sound
		for i, path := range got {
			got[i] = filepath.Base(path)
		}
		if want := slices.Sorted(strings.FieldsSeq(run.want + " source9.wav")); !slices.Equal(got, want) {
			t.Errorf("after %s the folder holds %q, want %q", run.call, got, want)
		}
	}
}
