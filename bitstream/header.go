// Package bitstream reads and writes the .csiss format, which docs/format.md specifies.
//
// A stream is a [Header] and then [Segment]s of some seconds, each of which can
// be decoded alone. A source is a stem, or the residual; a track is one source
// in one channel of the stream's [Basis]. A frame is one instant of all channels.
package bitstream

import (
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// FormatVersion is a version of the format. The zero value is version 1, so a version is not its
// number: use the constants, or [VersionNumbered].
type FormatVersion int

// The versions that this package reads and writes.
const (
	Version1 FormatVersion = iota
	Version2
	Version3

	latestVersion = Version3
)

// Number returns the version as a stream and the specification state it.
func (v FormatVersion) Number() int { return int(v) + 1 }

// VersionNumbered returns the version that has a number, or an error that lists them.
func VersionNumbered(number int) (FormatVersion, error) {
	if number < 1 || number > latestVersion.Number() {
		return 0, fmt.Errorf("there is no format version %d: the versions are 1 to %d", number, latestVersion.Number())
	}
	return FormatVersion(number - 1), nil
}

// Magic is how every stream begins.
const Magic = "CSIS"

// The format's limits.
const (
	MaxStems      = 64 // the residual may come on top
	MaxChannels   = 32
	MaxSampleRate = 384000
	MaxSeconds    = 24 * 60 * 60
	MaxNameBytes  = 250

	MaxSegments       = 1 << 24
	MaxSegmentSeconds = 64
	MaxSegmentSize    = 1 << 24 // frames × tracks
	MaxSegmentBytes   = 1 << 24

	maxHeaderBytes = 1 << 20
	maxExtensions  = 256
)

// Method says how the segments' payloads describe the sources.
type Method int

// The methods.
const (
	CS      Method = iota // a few samples of each track; see [Segment.Samples]
	Coded                 // a model, and what its Wiener estimate misses
	Classic               // a model alone
)

var methodNames = [...]string{CS: "cs", Coded: "coded", Classic: "classic"}

// String returns the name that --method takes.
func (m Method) String() string {
	if m < 0 || int(m) >= len(methodNames) {
		return fmt.Sprintf("method %d", int(m))
	}
	return methodNames[m]
}

// Header describes a whole stream.
type Header struct {
	Method     Method
	SampleRate int
	Channels   int
	Frames     int64
	Seed       uint64 // of the sampling patterns
	Segments   int    // unless the stream is open-ended, they divide the frames evenly; see [Header.SegmentStart]
	Basis      Basis
	Sources    []Source
	Parameters []byte // the method's own, for the whole stream
	Extensions []Extension
	Version    FormatVersion
	// SegmentFrames, if above zero, makes the stream open-ended: it is written while the song is played,
	// in segments of so many frames. Frames and Segments then count only what has been written or read
	// so far; see [Header.SetLength].
	SegmentFrames int
}

// Source is a stem as its owner gave it, and as a decoder returns it. In the
// stream, every source has the header's sample rate, channels and length.
type Source struct {
	Name       string
	SampleRate int
	Channels   int
	Frames     int64 // at the source's own rate
	// Residual marks the mixture less the sum of the stems. Only the last source can be it.
	Residual bool
}

// Extension is data that a reader may ignore. No kind is defined yet.
type Extension struct {
	Kind uint32
	Data []byte
}

// Tracks returns the number of tracks. Track source×Channels + channel is that source in that channel.
func (h *Header) Tracks() int { return len(h.Sources) * h.Channels }

// Stems returns the number of sources that are not the residual.
func (h *Header) Stems() int {
	if n := len(h.Sources); n > 0 && h.Sources[n-1].Residual {
		return n - 1
	}
	return len(h.Sources)
}

// Seconds returns the song's length.
func (h *Header) Seconds() float64 { return float64(h.Frames) / float64(h.SampleRate) }

// Rate returns the kbps a stem of a stream that takes size bytes in all.
func (h *Header) Rate(size int64) float64 {
	return float64(size) * 8 / 1000 / h.Seconds() / float64(h.Stems())
}

// SegmentStart returns a segment's first frame; for index Segments, the song's length.
func (h *Header) SegmentStart(index int) int64 {
	if h.OpenEnded() {
		return min(int64(index)*int64(h.SegmentFrames), h.Frames)
	}
	return int64(index) * h.Frames / int64(h.Segments)
}

// SegmentAt returns the index of the segment that holds a frame.
func (h *Header) SegmentAt(frame int64) int {
	if h.OpenEnded() {
		return int(frame / int64(h.SegmentFrames))
	}
	return int(((frame+1)*int64(h.Segments) - 1) / h.Frames)
}

// Validate returns an error if the header breaks a rule or a limit of the format.
func (h *Header) Validate() error {
	if _, err := VersionNumbered(h.Version.Number()); err != nil {
		return err
	}
	if h.OpenEnded() {
		return h.validateOpenEnded()
	}
	if err := checkShape(h.SampleRate, h.Channels, h.Frames); err != nil {
		return err
	}
	switch {
	case h.Method < 0 || int(h.Method) >= len(methodNames):
		return fmt.Errorf("%v is unknown to this csiss; a newer one may read it", h.Method)
	case h.Frames == 0:
		return errors.New("the song has no samples")
	case h.Basis != LeftRight && (h.Basis != MidSide || h.Channels < 2):
		return errors.New("the channel basis does not fit the channels")
	case h.Stems() < 1 || h.Stems() > MaxStems:
		return fmt.Errorf("%d stems: a stream holds 1 to %d", h.Stems(), MaxStems)
	case h.Segments < 1 || h.Segments > MaxSegments || int64(h.Segments) > h.Frames:
		return fmt.Errorf("%d segments cannot divide %d frames", h.Segments, h.Frames)
	case len(h.Extensions) > maxExtensions:
		return fmt.Errorf("%d extensions: the limit is %d", len(h.Extensions), maxExtensions)
	}
	longest := (h.Frames + int64(h.Segments) - 1) / int64(h.Segments)
	if longest > MaxSegmentSeconds*int64(h.SampleRate) || longest*int64(h.Tracks()) > MaxSegmentSize {
		return fmt.Errorf("segments of %d frames and %d tracks: the limits are %d seconds and %d samples",
			longest, h.Tracks(), MaxSegmentSeconds, MaxSegmentSize)
	}
	for i, source := range h.Sources {
		if err := h.checkSource(i); err != nil {
			return fmt.Errorf("stem %q: %w", source.Name, err)
		}
	}
	return nil
}

func (h *Header) checkSource(index int) error {
	source := h.Sources[index]
	if err := checkShape(source.SampleRate, source.Channels, source.Frames); err != nil {
		return err
	}
	switch {
	case source.Name != CleanName(source.Name):
		return fmt.Errorf("a name must be 1 to %d bytes of UTF-8, with no slash, backslash or control character", MaxNameBytes)
	case source.Residual && index != len(h.Sources)-1:
		return errors.New("only the last source can be the residual")
	case source.Channels > h.Channels:
		return errors.New("it has more channels than the stream")
	case source.Frames*int64(h.SampleRate) > (h.Frames+1)*int64(source.SampleRate):
		return errors.New("it is longer than the stream")
	}
	for _, other := range h.Sources[:index] {
		if strings.EqualFold(other.Name, source.Name) {
			return errors.New("two stems have this name, letter case aside")
		}
	}
	return nil
}

func checkShape(sampleRate, channels int, frames int64) error {
	switch {
	case sampleRate < 1 || sampleRate > MaxSampleRate:
		return fmt.Errorf("a sample rate of %d Hz: the limit is 1 to %d", sampleRate, MaxSampleRate)
	case channels < 1 || channels > MaxChannels:
		return fmt.Errorf("%d channels: the limit is 1 to %d", channels, MaxChannels)
	case frames < 0 || frames > MaxSeconds*int64(sampleRate):
		return fmt.Errorf("%d frames at %d Hz: the limit is 24 hours", frames, sampleRate)
	}
	return nil
}

// CleanName returns the nearest name that a source may have. Such a name is one
// element of a path, so it cannot lead out of a folder.
func CleanName(name string) string {
	name = strings.Map(func(r rune) rune {
		if r == '/' || r == '\\' || unicode.IsControl(r) {
			return '_'
		}
		return r
	}, strings.ToValidUTF8(name, "_"))
	for len(name) > MaxNameBytes {
		_, size := utf8.DecodeLastRuneInString(name)
		name = name[:len(name)-size]
	}
	if name == "" || name == "." || name == ".." {
		return "_" + name
	}
	return name
}
