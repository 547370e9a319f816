package inpaint

import (
	"path/filepath"
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dev/testenv"
)

func TestRecordedDrumsAreNoClicks(t *testing.T) {
	testenv.Slow(t)
	paths, err := filepath.Glob(filepath.Join(testenv.Shared(t, "corpus"), "*", "*", "drums.flac"))
	if err != nil || len(paths) == 0 {
		t.Fatalf("found %q: %v", paths, err)
	}
	for _, path := range paths {
		samples, info, err := audio.ReadFile(t.Context(), path)
		if err != nil {
			t.Fatal(err)
		}
		if gaps := detected(t, samples, info.SampleRate); len(gaps) > 0 {
			t.Errorf("%s: found %+v", path, gaps)
		}
	}
}
