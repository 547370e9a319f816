package cli

import (
	"strings"

	"github.com/csiss/csiss/audio"
)

// AudioFormat returns the container and depth of an output, from its name and
// the values of --format and --depth. Any of them may be empty, as the name is
// for a folder of files. The default is a float WAV, and 24 bits for FLAC.
func AudioFormat(name, container, depth string) (format audio.Format, err error) {
	if format.Container, err = audio.ContainerFor(name); err != nil {
		return format, usageError{err}
	}
	switch asked := audio.Container(strings.ToUpper(container)); {
	case asked == "":
	case asked != audio.WAV && asked != audio.FLAC:
		return format, Usagef("--format is wav or flac, not %q", container)
	case asked != format.Container && audio.HasAudioExtension(name):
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
	if format.Container == audio.FLAC && format.Depth == audio.Float32 {
		return format, Usagef("FLAC holds no floats: use --depth 16 or 24, or write WAV")
	}
	return format, nil
}
