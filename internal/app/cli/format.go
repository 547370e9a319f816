package cli

import (
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/song"
)

var audioContainers = map[string]audio.Container{"wav": audio.WAV, "flac": audio.FLAC, "mp3": audio.MP3, "m4a": audio.M4A, "opus": audio.Opus}

// AudioFormat returns the container and depth of an output, from its name and
// the values of --format and --depth. Any of them may be empty, as the name is
// for a folder of files. The default is a float WAV, and 24 bits for FLAC. It
// does not look for ffmpeg: [audio.Format.Check] does.
func AudioFormat(name, container, depth string) (format audio.Format, err error) {
	if format.Container, err = song.OutputContainer(name, container != ""); err != nil {
		return format, usageError{err}
	}
	switch asked := audioContainers[strings.ToLower(container)]; {
	case container == "":
	case asked == "":
		return format, Usagef("--format is wav, flac, mp3, m4a or opus, not %q", container)
	case asked != format.Container && song.NamesMedia(name):
		return format, Usagef("--format %s does not fit the name %s", container, name)
	default:
		format.Container = asked
	}
	if depth == "" {
		if format.Container == audio.FLAC {
			format.Depth = audio.Int24
		}
		return format, nil
	}
	if format.Depth, err = audio.ParseDepth(depth); err != nil {
		return format, usageError{err}
	}
	if format.Dither = true; format.Container.Lossy() {
		return format, Usagef("%s has no depth: leave out --depth, or write WAV or FLAC", format.Container)
	}
	if format.Container == audio.FLAC && format.Depth == audio.Float32 {
		return format, Usagef("FLAC holds no floats: use --depth 16 or 24, or write WAV")
	}
	return format, nil
}
