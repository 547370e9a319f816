package info

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/bitstream"
)

// maxErrors is how many stretches of damage a report lists.
const maxErrors = 20

// Stream is the part of a report that only a stream has.
type Stream struct {
	Version  int     `json:"version"`
	Method   string  `json:"method"`
	Bytes    int64   `json:"bytes"`
	Rate     float64 `json:"kbps"` // a stem
	Seed     uint64  `json:"seed"`
	Basis    string  `json:"basis"`
	Segments int     `json:"segments"`
	// OpenEnded marks a stream that was written live, and Unfinished one whose recorder never ended it.
	OpenEnded  bool `json:"open_ended,omitempty"`
	Unfinished bool `json:"unfinished,omitempty"`
	// PayloadBytes leaves out the header, the checksums, the silence and the probes.
	PayloadBytes int64  `json:"payload_bytes"`
	Stems        []Stem `json:"stems"`
}

// Stem describes one source.
type Stem struct {
	Name          string  `json:"name"`
	SampleRate    int     `json:"sample_rate"`
	Channels      int     `json:"channels"`
	Frames        int64   `json:"frames"`
	Residual      bool    `json:"residual,omitempty"`
	SilentSeconds float64 `json:"silent_seconds"`    // within the song's length
	Samples       int64   `json:"samples,omitempty"` // that the method cs sends
}

func (r *Report) readStream(ctx context.Context, in io.Reader) error {
	counted := &counter{in: in}
	reader, err := bitstream.NewReader(counted)
	if err != nil {
		return fmt.Errorf("%s: %w", r.File, err)
	}
	h := reader.Header
	r.Stream = &Stream{Version: h.Version.Number(), Method: h.Method.String(), Seed: h.Seed, Basis: h.Basis.String(), OpenEnded: h.OpenEnded()}
	for _, s := range h.Sources {
		r.Stems = append(r.Stems, Stem{Name: s.Name, SampleRate: s.SampleRate, Channels: s.Channels, Residual: s.Residual})
	}
	var damage []error
	for ctx.Err() == nil && len(damage) < maxErrors {
		segment, err := reader.Next()
		if err == nil {
			err = r.add(segment)
		}
		if err == io.EOF {
			break
		} else if err != nil {
			r.Errors, damage = append(r.Errors, err.Error()), append(damage, fmt.Errorf("%s: %w", r.File, err))
			if !errors.As(err, new(*bitstream.DamageError)) {
				break
			}
		}
	}
	if len(damage) == maxErrors {
		damage = append(damage, errors.New("the rest was not checked"))
	}
	// Only now is the length of an open-ended stream known.
	if r.Kind = "embedded"; r.Audio == nil {
		r.Kind, r.SampleRate, r.Channels, r.Frames, r.Seconds = "stream", h.SampleRate, h.Channels, h.Frames, h.Seconds()
	}
	for i, source := range h.Sources {
		r.Stems[i].Frames = source.Frames
	}
	if r.Bytes, r.Segments, r.Unfinished = counted.bytes, h.Segments, reader.Unfinished(); h.Frames > 0 {
		r.Rate = h.Rate(counted.bytes)
	}
	return errors.Join(append(damage, ctx.Err())...)
}

func (s *Stream) add(segment *bitstream.Segment) error {
	h := segment.Header
	s.PayloadBytes += int64(len(segment.Payload))
	for source := range s.Stems {
		frames := 0
		for block := range segment.Blocks() {
			silent := true
			for _, flags := range segment.Silent[source*h.Channels:][:h.Channels] {
				silent = silent && flags[block]
			}
			if span := segment.Block(block); silent {
				frames += span.End - span.Start
			}
		}
		s.Stems[source].SilentSeconds += float64(frames) / float64(h.SampleRate)
	}
	if h.Method != bitstream.CS {
		return nil
	}
	tracks, err := segment.Samples()
	for i, track := range tracks {
		s.Stems[i/h.Channels].Samples += int64(len(track.Times))
	}
	return err
}

// counter counts the bytes that are read through it.
type counter struct {
	in    io.Reader
	bytes int64
}

func (c *counter) Read(p []byte) (int, error) {
	n, err := c.in.Read(p)
	c.bytes += int64(n)
	return n, err
}
