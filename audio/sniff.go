package audio

import (
	"context"
	"io"
	"slices"

	"github.com/csiss/csiss/internal/files/mp3"
)

// signatures holds the first bytes of common formats that need ffmpeg.
var signatures = [...]struct {
	offset    int
	magic     string
	container Container
}{
	{0, "OggS", containerOgg}, {4, "ftypM4A", "MP4"}, {0, "caff", "CAF"}, {0, "wvpk", "WavPack"},
	{0, "riff\x2E\x91", "Wave64"}, {0, "MAC ", "Monkey's Audio"}, {0, "TTA1", "TTA"}, {0, ".snd", "AU"},
	{0, "\xFF\xF1", "AAC"}, {0, "\xFF\xF9", "AAC"}, {0, "NIST_1A", "SPHERE"}, {0, "Creative Voice File", "VOC"},
	{0, "FRM8", "DSDIFF"}, {0, "DSD ", "DSF"},
	// These hold video or pictures as often as audio alone.
	{4, "ftyp", containerMP4}, {0, "\x1A\x45\xDF\xA3", containerMatroska}, {0, "\x30\x26\xB2\x75", containerASF},
	{0, "\x00\x00\x01\xBA", containerMPEG}, {8, "AVI ", containerAVI}, {0, "FLV\x01", containerFLV}, {0, "\x06\x0E\x2B\x34", containerMXF},
}

const (
	containerOgg      Container = "Ogg"
	containerMP4      Container = "MP4 or QuickTime"
	containerMatroska Container = "Matroska"
	containerASF      Container = "ASF"
	containerMPEG     Container = "MPEG" // a program or transport stream
	containerAVI      Container = "AVI"
	containerFLV      Container = "FLV"
	containerMXF      Container = "MXF"
)

var videoContainers = []Container{containerMP4, containerMatroska, containerASF, containerMPEG, containerAVI, containerFLV, containerMXF}

// identify passes over leading tags and tells the container from what follows; "" if it cannot.
func identify(in *input) (Container, error) {
	if err := in.skipID3(); err != nil {
		return "", err
	}
	head, err := in.peek(peekLimit)
	switch {
	case err != nil:
		return "", err
	case isWAV(head):
		return WAV, nil
	case hasAt(head, 0, "FORM") && (hasAt(head, 8, "AIFF") || hasAt(head, 8, "AIFC")):
		return AIFF, nil
	case hasAt(head, 0, flacMagic):
		return FLAC, nil
	}
	for _, s := range signatures {
		if hasAt(head, s.offset, s.magic) {
			return s.container, nil
		}
	}
	// MP3 comes last, since the others may hold runs of its frames.
	if isTransportStream(head) {
		return containerMPEG, nil
	} else if mp3.Find(head) >= 0 {
		return MP3, nil
	}
	return "", nil
}

// isTransportStream looks for the byte that starts each packet of MPEG-TS.
func isTransportStream(head []byte) bool {
	const packetSize, packets = 188, 5
	for i := range packets {
		if !hasAt(head, i*packetSize, "\x47") {
			return false
		}
	}
	return true
}

// Sniff tells whether src starts like a file that holds audio and nothing else.
// It starts no program, and does not check that the file is whole.
func Sniff(src io.Reader) bool {
	container, _ := identify(newInput(context.Background(), src))
	return container != "" && !slices.Contains(videoContainers, container)
}
