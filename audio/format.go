package audio

import (
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"
)

// Format describes a file to write.
type Format struct {
	Container Container // WAV, the default, FLAC, MP3, M4A or Opus
	Depth     Depth     // FLAC has no floats, so there Float32 means Int24. Lossy formats ignore it
	// SampleRate is that of the samples. Opus converts them to 48 kHz, and MP3
	// and M4A, if they lack the rate, to the next that they have, up to 48 kHz.
	SampleRate int
	Channels   int
	// Frames is the length to come; 0 or less if unknown. Writing more is an
	// error, and so is writing less to a pipe, where the header cannot be mended.
	Frames int64
	// SideInfo, if not nil, is embedded where players skip it.
	SideInfo *io.SectionReader
	Tags     *Tags // may be nil
	// BitRate is the kbps of a lossy format, all channels together. 0 means 128
	// for Opus and 192 for the others, and more in proportion above two channels.
	// MP3 takes the nearest of its fixed rates.
	BitRate float64
	// ChannelMask names the speakers, as [Reader.ChannelMask] does; nil for the usual ones.
	ChannelMask *uint32
	// Dither adds triangular noise of one step to each sample that 16 bits cannot hold as it is, which turns
	// the distortion of rounding into an even hiss. Silence, and audio that has only 16 bits, stay as they are.
	Dither bool
	// DitherPhase is the frame of that noise at which the file starts. Equal calls write equal files.
	DitherPhase int64
}

const flacMaxChannels = 8

// Check returns the error that [NewWriter] would give for the format, such as
// that ffmpeg is missing. SampleRate and Channels may still be 0.
func (f Format) Check() error {
	if _, err := ParseDepth(f.Depth.String()); err != nil {
		return err
	}
	switch {
	case f.Container.Lossy():
		return f.checkLossy()
	case f.Container == FLAC && f.Channels > flacMaxChannels:
		return fmt.Errorf("FLAC holds at most %d channels, not %d; write WAV", flacMaxChannels, f.Channels)
	case f.Container != FLAC && f.Container != WAV && f.Container != "":
		return fmt.Errorf("only WAV, FLAC, MP3, M4A and Opus can be written, not %s", f.Container)
	}
	return nil
}

// ContainerFor returns the container that a file's name asks for: that of
// .flac, .mp3, .m4a, .mp4 or .opus, and otherwise WAV. An extension that promises
// another format of audio or video is an error.
func ContainerFor(path string) (Container, error) {
	extension := strings.ToLower(filepath.Ext(path))
	if extension == ".mp4" {
		return M4A, nil
	}
	for _, container := range []Container{FLAC, MP3, M4A, Opus} {
		if extension == "."+strings.ToLower(string(container)) {
			return container, nil
		}
	}
	if extension != ".wav" && extension != ".wave" && extension != ".bwf" && extension != ".rf64" && HasAudioExtension(path) ||
		slices.Contains(otherMedia, extension) {
		return "", fmt.Errorf("%s: this format cannot be written; end the name in .wav, .flac, .mp3, .m4a or .opus", path)
	}
	return WAV, nil
}

// otherMedia holds the extensions of video, and of audio that is rare as a stem.
var otherMedia = strings.Fields(`.webm .weba .mkv .mov .m4v .avi .wmv .flv .mpg .mpeg .ts .3gp .ogv .mxf
	.m4b .m4r .m4p .alac .amr .spx .mpc .dts .eac3 .dsf .dff .tak .snd .voc .mogg .mid .midi`)

// HasAudioExtension tells whether a file's name claims that it is audio.
func HasAudioExtension(path string) bool {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".flac", ".mp3", ".mp2", ".m4a", ".aac",
		".ogg", ".oga", ".opus", ".caf", ".wv", ".wma", ".ape", ".mka", ".ac3", ".au", ".tta":
		return true
	}
	return false
}
