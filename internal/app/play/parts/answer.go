package parts

import (
	"context"
	"encoding/json"
	"fmt"
	"io"

	"github.com/csiss/csiss/internal/files/container"
)

// Request is what the page asks of a song, in a worker or of the server. web/types.d.ts lists the methods.
type Request struct {
	Method string
	Part   int
	Delay  int64   // for "mixture"
	Speed  float64 // for "tags"
}

// Concurrent tells whether the request may be answered beside others.
func (r Request) Concurrent() bool {
	return r.Method == "mixture" || r.Method == "cover" || r.Method == "tags"
}

// Answer returns JSON, samples or a file's bytes, as the method says.
func (s *Song) Answer(ctx context.Context, r Request) ([]byte, error) {
	if r.Part < 0 || r.Part >= s.Count() {
		return nil, fmt.Errorf("the song has no part %d", r.Part)
	}
	var samples Samples
	var err error
	switch r.Method {
	case "song":
		return json.Marshal(s.Description)
	case "cover":
		return s.Tags.Cover, nil
	case "tags":
		return s.remixTags(r.Speed)
	case "align":
		alignment, err := s.Align(ctx)
		if err != nil {
			return nil, err
		}
		return json.Marshal(alignment)
	case "levels":
		if samples, err = s.Decode(ctx, r.Part); err == nil {
			return json.Marshal(s.Levels(r.Part, samples))
		}
	case "mixture":
		samples, err = s.Mixture(r.Part, r.Delay)
	case "stems":
		samples, err = s.Decode(ctx, r.Part)
	case "files":
		samples, err = s.Files(ctx, r.Part)
	default:
		err = fmt.Errorf("the decoder has no method %q: the page is of another release, so reload it", r.Method)
	}
	return samples.Bytes(), err
}

// remixTags returns the chunks that give the song's tags to a WAV file of a mix at some speed.
func (s *Song) remixTags(speed float64) ([]byte, error) {
	if !(speed > 0) {
		return nil, fmt.Errorf("a mix cannot have the speed %g", speed)
	}
	seconds := float64(s.Frames) / float64(s.SampleRate) / speed
	chunks, err := container.WAVChunks(nil, s.Tags.WithoutLoudness().AtSpeed(speed), seconds)
	if err != nil {
		return nil, err
	}
	return io.ReadAll(chunks)
}
