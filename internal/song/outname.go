package song

import (
	"fmt"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/csiss/csiss/audio"
)

// typeExtension matches what stands for a type of file, unlike the end of "Take 1.5" or "Mr. Blue".
var typeExtension = regexp.MustCompile(`(?i)^\.\d?[a-z][a-z\d]{0,4}$`)

// OutputContainer returns the format that the name of an audio file asks for, and WAV if it has no
// extension. It refuses a name that promises any other type of file, unless the format is also stated.
func OutputContainer(path string, isStated bool) (audio.Container, error) {
	if lower := strings.ToLower(path); strings.HasSuffix(lower, ".stem.mp4") || strings.HasSuffix(lower, ".stem.m4a") {
		return "", fmt.Errorf("%s is named as a stem file for DJ programs, which only 'csiss-dec -o NAME.stem.mp4 SONG' writes, from a packed song", path)
	}
	container, err := audio.ContainerFor(path)
	if err == nil && !isStated && !NamesMedia(path) && typeExtension.MatchString(filepath.Ext(path)) {
		return "", fmt.Errorf("%s: audio cannot be written as %s; end the name in .wav, .flac, .mp3, .m4a or .opus", path, filepath.Ext(path))
	}
	return container, err
}

// NamesMedia tells whether a file's name claims that it is audio or video.
func NamesMedia(path string) bool {
	container, _ := audio.ContainerFor(path)
	return container != audio.WAV || audio.HasAudioExtension(path)
}
