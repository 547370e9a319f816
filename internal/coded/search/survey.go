package search

import (
	"context"
	"errors"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/coded/payload"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/dsp/tf"
	"github.com/csiss/csiss/internal/parallel"
)

// surveyLevel has frames of about 40 ms.
const surveyLevel = payload.UsualLevel - 1

// survey measures the spectra of each segment, and hands the results to use, in order.
func survey[T any](ctx context.Context, p *planner, measure func(payload.Shape, [][]float32, []tf.Tile) T, use func(T)) error {
	batch := min(p.Threads, mostThreads)
	for first := 0; first < p.Header.Segments; first += batch {
		results := make([]T, min(batch, p.Header.Segments-first))
		if err := parallel.Try(ctx, batch, len(results), func(_, i int) error {
			return p.withTracks(first+i, func(s payload.Shape, tracks [][]float32) error {
				defer kernel.FlushDenormals().Restore()
				even := evenFraming(s, surveyLevel)
				even.Steepness = usualSteepness
				transform, tiles := even.Transform(), even.Tiles(s.Unit())
				for _, samples := range tracks {
					if energy := kernel.Dot(samples, samples); !(energy < 1e24) {
						return errors.New("the stems are over 180 dB above full scale, too loud for this method: turn them down")
					} else if energy > 0 || kernel.MaxAbs(samples) > 0 {
						transform.Forward(samples, tiles, tf.Cosines)
					}
				}
				results[i] = measure(s, tracks, tiles)
				return nil
			})
		}); err != nil {
			return err
		}
		for _, result := range results {
			use(result)
		}
	}
	return nil
}

// withTracks lends use a segment's extent, faded and with zeros up to its room.
func (p *planner) withTracks(index int, use func(payload.Shape, [][]float32) error) error {
	h, s := p.Header, payload.ShapeOf(p.Header, index)
	var buffer []float32
	select {
	case buffer = <-p.buffers:
	default:
		longest := s
		longest.Length = int(h.Frames/int64(h.Segments)) + 1 + 2*payload.Overhang(h)
		buffer = kernel.Make[float32](s.Tracks() * (longest.Room() + 16))
	}
	defer func() { p.buffers <- buffer }()
	tracks := make([][]float32, s.Tracks())
	for track := range tracks {
		tracks[track] = buffer[track*((s.Room()+15)&^15):][:s.Length]
	}
	start, _ := payload.Extent(h, index)
	if err := p.Read(tracks, start); err != nil {
		return err
	}
	for track, samples := range tracks {
		payload.Fade(h, index, samples)
		tracks[track] = samples[:s.Room()]
		clear(tracks[track][s.Length:])
	}
	return use(s, tracks)
}

// readHeard returns a segment's extent of the listener's copy of the mixture, as withTracks would. It is nil if there is no copy.
func (p *planner) readHeard(s payload.Shape) ([][]float32, error) {
	if p.Heard == nil {
		return nil, nil
	}
	mixture := num.Grid[float32](s.Channels, s.Room())
	start, _ := payload.Extent(p.Header, s.Segment)
	if err := p.Heard.ReadAt(audio.Slice(mixture, 0, s.Length), start); err != nil {
		return nil, err
	}
	p.Header.Basis.Rotate(mixture)
	for _, samples := range mixture {
		payload.Fade(p.Header, s.Segment, samples[:s.Length])
	}
	return mixture, nil
}
