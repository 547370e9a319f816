// Package audio reads and writes audio files as streams of samples.
//
// It reads WAV, AIFF, FLAC and MP3 by itself, and other formats through ffmpeg
// if that is installed. The content tells the format, never the name. It writes
// WAV and FLAC, and through ffmpeg MP3, M4A and Opus. Both directions work on
// pipes, and all five formats carry [Tags] and side information.
//
// WAV takes in RF64, BW64 and RIFX, with integers of up to 64 bits, floats,
// doubles, A-law and µ-law, and headers written to a pipe; AIFF and AIFF-C
// likewise. FLAC has 4 to 32 bits; written to a pipe, it lacks its MD5 sum.
// Floats above full scale are kept.
//
// Samples are planar, [channel][frame], with full scale at ±1. A [Reader] gives
// them in order, a [Clip] in any order, and a [Writer] takes them.
package audio

import (
	"errors"
	"fmt"
)

// The limits of what is read and written.
const (
	MaxChannels   = 32
	MaxSampleRate = 384000
	MaxSeconds    = 24 * 60 * 60
)

// Container is a file format. For a file read through ffmpeg it is a
// description such as "Ogg" or "MP4".
type Container string

// The containers that are read with no outside program.
const (
	WAV  Container = "WAV" // with RF64 and RIFX
	AIFF Container = "AIFF"
	FLAC Container = "FLAC"
	MP3  Container = "MP3"
)

// The containers that only ffmpeg reads and writes. A [Reader] describes them as "MP4" and "Ogg".
const (
	M4A  Container = "M4A"  // with AAC
	Opus Container = "Opus" // in Ogg
)

// Encoding is how a file stores a sample.
type Encoding string

// The encodings.
const (
	Integer    Encoding = "integer"
	Float      Encoding = "float"
	ALaw       Encoding = "A-law"
	MuLaw      Encoding = "µ-law"
	Compressed Encoding = "compressed" // by MP3, or by a codec that ffmpeg reads
)

// Info describes audio.
type Info struct {
	SampleRate int
	Channels   int
	Frames     int64 // samples in each channel; -1 if only reading to the end will tell
	Container  Container
	Encoding   Encoding
	Bits       int // of a sample; 0 if Compressed
}

// Seconds returns the duration, which is negative if the length is unknown.
func (i Info) Seconds() float64 { return float64(i.Frames) / float64(i.SampleRate) }

func checkLimits(rate, channels int, frames int64) error {
	switch {
	case channels < 1 || channels > MaxChannels:
		return fmt.Errorf("%d channels is outside the limits of 1 to %d", channels, MaxChannels)
	case rate < 1 || rate > MaxSampleRate:
		return fmt.Errorf("a sample rate of %d Hz is outside the limits of 1 to %d Hz", rate, MaxSampleRate)
	case frames > MaxSeconds*int64(rate):
		return fmt.Errorf("the audio is longer than the limit of %d hours; split it", MaxSeconds/3600)
	}
	return nil
}

// ErrFormat is in the chain of the error for a file that is not audio, as
// opposed to audio that is damaged.
var ErrFormat = errors.New("not audio in a known format")

// TruncatedError reports a file that ends before its audio does. A [Reader]
// returns it in place of io.EOF, after all the frames that are there.
type TruncatedError struct {
	Frames   int64 // that are present
	Expected int64 // by the header; -1 if it does not say

	sampleRate int
}

func (e *TruncatedError) Error() string {
	seconds := func(frames int64) float64 { return float64(frames) / float64(e.sampleRate) }
	if e.Expected < 0 {
		return fmt.Sprintf("truncated: the file breaks off at %.2f s, after %d frames", seconds(e.Frames), e.Frames)
	}
	return fmt.Sprintf("truncated: the file ends at %.2f s of %.2f s, with %d of the %d frames that its header announces",
		seconds(e.Frames), seconds(e.Expected), e.Frames, e.Expected)
}

func nonFiniteError(value float32, frame int64, channel, rate int) error {
	what := "infinite"
	if value != value {
		what = "NaN (not a number)"
	}
	return fmt.Errorf("the sample at frame %d (%.3f s) of channel %d is %s", frame, float64(frame)/float64(rate), channel+1, what)
}

// checkFinite refuses the earliest NaN or infinity in samples, which start at frame start.
func checkFinite(samples [][]float32, start int64, rate int) (err error) {
	limit := len(samples[0])
	for channel, values := range samples {
		for i, value := range values[:limit] {
			if value-value != 0 {
				limit, err = i, nonFiniteError(value, start+int64(i), channel, rate)
				break
			}
		}
	}
	return err
}

// checkShape refuses a buffer that is not a rectangle of so many channels.
func checkShape(samples [][]float32, channels int) error {
	if len(samples) != channels {
		return fmt.Errorf("a buffer of %d channels for audio of %d", len(samples), channels)
	}
	for _, values := range samples {
		if len(values) != len(samples[0]) {
			return errors.New("the channels of a buffer differ in length")
		}
	}
	return nil
}

// NewBuffer returns silence of the given shape.
func NewBuffer(channels, frames int) [][]float32 {
	buffer := make([][]float32, channels)
	for c := range buffer {
		buffer[c] = make([]float32, frames)
	}
	return buffer
}

// Slice returns the frames of samples in [from, to), sharing their memory.
func Slice(samples [][]float32, from, to int) [][]float32 {
	part := make([][]float32, len(samples))
	for c := range part {
		part[c] = samples[c][from:to]
	}
	return part
}
