package song_test

import (
	"testing"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song"
)

func TestOutputsAreWhatTheirNamesPromise(t *testing.T) {
	for name, want := range map[string]audio.Container{
		"a.WAV": audio.WAV, "a": audio.WAV, "-": audio.WAV, "Take 1.5": audio.WAV, "Mr. Blue": audio.WAV, "out.d/a": audio.WAV,
		"a.mp4": audio.M4A, "a.Opus": audio.Opus,
		"a.webm": "", "a.mov": "", "a.m4b": "", "a.3gp": "", "a.aiff": "", "a.txt": "", "a.flacc": "", "a.csiss": "", "a.stem.mp4": "",
	} {
		if got, err := song.OutputContainer(name, false); got != want || (err == nil) != (want != "") {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
	for name, allowed := range map[string]bool{"a.tmp": true, "a.webm": false} {
		if _, err := song.OutputContainer(name, true); (err == nil) != allowed {
			t.Errorf("%s with --format: %v", name, err)
		}
	}
}
