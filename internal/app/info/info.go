// Package info describes a stream or an audio file, for `csiss info`.
package info

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/blocking"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

// Report is what a file holds. Its JSON is flat: the keys of Audio or of Stream,
// or of both for audio with a stream embedded.
type Report struct {
	File       string  `json:"file"`
	Kind       string  `json:"kind"` // "stream", "audio" or "embedded"
	SampleRate int     `json:"sample_rate"`
	Channels   int     `json:"channels"`
	Frames     int64   `json:"frames"`
	Seconds    float64 `json:"seconds"`
	*Audio
	*Stream
	// Tags holds text by the names of Vorbis comments.
	Tags     map[string][]string `json:"tags,omitempty"`
	Chapters []container.Chapter `json:"chapters,omitempty"`
	Cover    *Cover              `json:"cover,omitempty"`
	Warnings []string            `json:"warnings,omitempty"`
	Errors   []string            `json:"errors,omitempty"`
}

// Audio is the part of a report that only audio has.
type Audio struct {
	Container audio.Container `json:"container"`
	Encoding  audio.Encoding  `json:"encoding"`
	Bits      int             `json:"bits,omitempty"`
	Peak      float32         `json:"peak"` // full scale is 1
}

// Cover describes a file's picture.
type Cover struct {
	Type  string `json:"type"`
	Bytes int    `json:"bytes"`
}

// Describe reads all of a file, or of standard input for "-". If the file is
// damaged past its header, it returns a report of the rest along with the error.
func Describe(ctx context.Context, path string) (*Report, error) {
	file, name := os.Stdin, "standard input"
	if path != "-" {
		var err error
		if file, err = infile.Open(ctx, path); err != nil {
			return nil, err
		}
		defer file.Close()
		name = path
	}
	buffered := bufio.NewReader(blocking.Reader(ctx, file))
	head, err := buffered.Peek(len(bitstream.Magic))
	if err != nil && err != io.EOF {
		return nil, infile.Named(name, err)
	}
	report := &Report{File: name}
	if bytes.HasPrefix([]byte(bitstream.Magic), head) {
		err = report.readStream(ctx, buffered)
	} else if _, seekErr := file.Seek(-int64(buffered.Buffered()), io.SeekCurrent); seekErr == nil {
		err = report.readAudio(ctx, file) // a file tells its size, and may have chunks after the audio
	} else {
		err = report.readAudio(ctx, buffered)
	}
	if report.Kind == "" || ctx.Err() != nil {
		return nil, err
	}
	if err != nil && report.Errors == nil {
		report.Errors = []string{err.Error()}
	}
	return report, err
}

func (r *Report) readAudio(ctx context.Context, in io.Reader) error {
	file := infile.InPlace(in)
	reader, err := audio.NewReader(ctx, r.File, in)
	if errors.Is(err, audio.ErrFormat) {
		return fmt.Errorf("%w; nor is it a csiss stream", err)
	} else if err != nil && file != nil {
		return r.readWithoutAudio(ctx, file, err)
	} else if err != nil {
		return err
	}
	defer reader.Close()
	r.setTags((*container.Tags)(reader.Tags()))
	r.Kind, r.SampleRate, r.Channels = "audio", reader.SampleRate, reader.Channels
	r.Audio = &Audio{Container: reader.Container, Encoding: reader.Encoding, Bits: reader.Bits}
	block := audio.NewBuffer(reader.Channels, 1<<13)
	for err == nil {
		var n int
		n, err = reader.Read(block)
		r.Frames += int64(n)
		for _, samples := range block {
			for _, sample := range samples[:n] {
				if size := float32(math.Abs(float64(sample))); size > r.Peak {
					r.Peak = size
				}
			}
		}
	}
	r.Seconds = float64(r.Frames) / float64(r.SampleRate)
	if err == io.EOF {
		err = nil
	} else if errors.As(err, new(*audio.TruncatedError)) {
		// What is there can be used, and the report counts only that.
		r.Warnings, err = append(r.Warnings, err.Error()), nil
	} else {
		r.Errors = append(r.Errors, err.Error())
	}
	if side := reader.SideInfo(); side != nil {
		err = errors.Join(err, r.readStream(ctx, side))
	} else if absent := reader.NoSideInfo(); errors.Is(absent, audio.ErrSideInfoLost) {
		r.Warnings = append(r.Warnings, infile.Named(r.File, absent).Error())
	}
	return err
}

// readWithoutAudio describes the stream, if there is one, of a file whose audio cannot be opened.
func (r *Report) readWithoutAudio(ctx context.Context, file *io.SectionReader, cause error) error {
	found, _ := container.Read(file) // cause tells of any damage
	if found.Stream == nil {
		return cause
	}
	if errors.Is(cause, audio.ErrNoFFmpeg) {
		r.Warnings, cause = append(r.Warnings, "only the stream was checked; "+cause.Error()), nil
	} else {
		r.Errors = append(r.Errors, cause.Error())
	}
	r.setTags(found.Tags)
	err := r.readStream(ctx, found.Stream)
	if r.Stream != nil {
		r.Kind = "embedded"
	}
	return errors.Join(cause, err)
}

func (r *Report) setTags(tags *container.Tags) {
	if tags == nil {
		return
	}
	if r.Tags, r.Chapters = tags.Fields, tags.Chapters(); tags.Cover != nil {
		r.Cover = &Cover{Type: container.ImageType(tags.Cover), Bytes: len(tags.Cover)}
	}
}
