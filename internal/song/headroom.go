package song

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Headroom holds the signals of one song, as floats in temporary files, until
// all their peaks are known. It then gives them back turned down by one gain, so that none clips.
type Headroom struct {
	formats []audio.Format
	files   []*os.File
	floats  []*audio.Writer
	levels
}

// levels are the extremes of some audio.
type levels struct{ highest, peak float32 }

func (l *levels) add(samples [][]float32) {
	for _, channel := range samples {
		if len(channel) > 0 {
			l.highest, l.peak = max(l.highest, kernel.Max(channel)), max(l.peak, kernel.MaxAbs(channel))
		}
	}
}

// limitOf returns the depth at which a format clips, which is [audio.Float32] if it does not.
func limitOf(format audio.Format) audio.Depth {
	switch {
	case format.Container.Lossy():
		return audio.Int16 // players clip what passes full scale
	case format.Container == audio.FLAC && format.Depth == audio.Float32:
		return audio.Int24
	}
	return format.Depth
}

// NewHeadroom prepares for one signal in each format. They differ at most in their shapes. Defer its Close.
func NewHeadroom(formats []audio.Format) (*Headroom, error) {
	h := &Headroom{formats: formats}
	for _, format := range formats {
		file, err := outfile.Temporary()
		if err != nil {
			h.Close()
			return nil, fmt.Errorf("cannot make a temporary file (TMPDIR names the folder): %w", err)
		}
		h.files = append(h.files, file)
		floats, err := audio.NewWriter(file, audio.Format{SampleRate: format.SampleRate, Channels: format.Channels, Frames: format.Frames})
		if err != nil {
			h.Close()
			return nil, err
		}
		h.floats = append(h.floats, floats)
	}
	return h, nil
}

// Write takes the next frames of a signal.
func (h *Headroom) Write(signal int, samples [][]float32) error {
	h.add(samples)
	return h.floats[signal].Write(samples)
}

// Gain returns the factor, of at most 1, at which all that has been written fits.
func (h *Headroom) Gain() float32 {
	// What rounds to full scale is no reason to change every sample.
	if step := float32(math.Ldexp(1, 1-int(limitOf(h.formats[0])))); h.highest > 1-step+step/4 || h.peak > 1+step/4 {
		return math.Nextafter32((1-step)/h.peak, 0)
	}
	return 1
}

// Replay writes a whole signal to dst, times the gain, at its format's sample rate or at
// another that is asked for. Different signals may be replayed at once.
func (h *Headroom) Replay(ctx context.Context, signal int, dst io.Writer, sampleRate int) error {
	if err := h.floats[signal].Close(); err != nil {
		return err
	}
	if _, err := h.files[signal].Seek(0, io.SeekStart); err != nil {
		return err
	}
	reader, err := audio.NewReader(ctx, "the temporary file", h.files[signal])
	if err == nil {
		reader, err = reader.Resample(sampleRate)
	}
	if err != nil {
		return err
	}
	defer reader.Close()
	format, gain := h.formats[signal], h.Gain()
	format.SampleRate, format.Frames, format.Tags = reader.SampleRate, reader.Frames, TagsAfterGain(format.Tags, gain)
	writer, err := audio.NewWriter(dst, format)
	if err != nil {
		return err
	}
	defer writer.Close() // after an error, to end ffmpeg
	buffer := audio.NewBuffer(reader.Channels, 1<<14)
	for {
		frames, err := reader.Read(buffer)
		if err == io.EOF {
			return writer.Close()
		} else if err != nil {
			return err
		}
		for _, channel := range buffer {
			kernel.Scale(channel, channel, gain)
		}
		if err := writer.Write(audio.Slice(buffer, 0, frames)); err != nil {
			return err
		}
	}
}

// Tell says, in a notice, by how much the audio is turned down, if it is. subject is such as "song.mp3 is".
func (h *Headroom) Tell(subject string, notice func(message string)) {
	if down := -decibels(h.Gain()); down >= 0.005 {
		notice(fmt.Sprintf("%s turned down by %.2f dB, so that no peak is clipped; a float WAV keeps the level", subject, down))
	}
}

// Close frees the temporary files.
func (h *Headroom) Close() {
	for _, file := range h.files {
		file.Close()
	}
}
