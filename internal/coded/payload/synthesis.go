package payload

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/coded/num"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// Specification: "Synthesis".

// Synthesis builds the tracks' spectra from the mixture's, in step with a walk.
// A writer may keep one too, to hear what a reader will.
type Synthesis struct {
	Tracks [][]float32

	walk    *Walk
	mixture [][]float32
	tools   []additions
	// These are bins of the present frame and channel.
	sources     [][]float32
	unexplained []float32 // the mixture's, less what has been predicted of the sources
}

// additions are a tool's share in a [Synthesis]. Either may be nil.
type additions struct{ channel, frame func(*Synthesis) }

// NewSynthesis takes the spectra of the mixture over the first source's scale, and will destroy them.
func NewSynthesis(w *Walk, mixture [][]float32) *Synthesis {
	s := &Synthesis{Tracks: num.Grid[float32](w.Tracks(), w.Room()), walk: w, mixture: mixture}
	for _, tool := range w.Tools().all() {
		if tool.synthesis != nil {
			s.tools = append(s.tools, tool.synthesis(w))
		}
	}
	return s
}

// AddChannel follows the walk's CodeChannel.
func (s *Synthesis) AddChannel() {
	w := s.walk
	s.sources, s.unexplained = w.BinsOf(s.sources, s.Tracks, w.Channel, w.Tile), s.mixture[w.Channel][w.Tile.Start:][:w.Tile.Size]
	for _, tool := range s.tools {
		if tool.channel != nil {
			tool.channel(s)
		}
	}
}

// AddFrame follows the walk's EndFrame.
func (s *Synthesis) AddFrame() {
	for _, tool := range s.tools {
		if tool.frame != nil {
			tool.frame(s)
		}
	}
}

// Decode returns a segment's part in the sources, as [source][channel][frame] over its [Extent].
// mixture holds the same frames.
func Decode(ctx context.Context, segment *bitstream.Segment, mixture [][]float32) ([][][]float32, error) {
	h, s := segment.Header, ShapeOf(segment.Header, segment.Index)
	if len(mixture) != s.Channels {
		return nil, fmt.Errorf("a mixture of %d channels for a stream of %d", len(mixture), s.Channels)
	}
	faded := num.Grid[float32](s.Channels, s.Room())
	for channel, samples := range mixture {
		if len(samples) != s.Length {
			return nil, fmt.Errorf("a mixture of %d frames for a segment that needs %d", len(samples), s.Length)
		}
		copy(faded[channel], samples)
		Fade(h, segment.Index, faded[channel][:s.Length])
	}
	var tracks [][]float32
	w, err := Open(segment)
	if w != nil {
		tracks, err = w.separate(ctx, faded)
	} else if err == nil {
		tracks = shareEvenly(s, faded)
	}
	if err != nil {
		return nil, err
	}
	sources := make([][][]float32, s.Sources)
	for track, samples := range tracks {
		Fade(h, segment.Index, samples[:s.Length])
		sources[track/s.Channels] = append(sources[track/s.Channels], samples[:s.Length])
	}
	return sources, nil
}

// shareEvenly returns the tracks of an empty payload.
func shareEvenly(s Shape, mixture [][]float32) [][]float32 {
	tracks := num.Grid[float32](s.Tracks(), s.Room())
	for track, samples := range tracks {
		kernel.Scale(samples, mixture[track%s.Channels], 1/float32(s.Sources))
	}
	return tracks
}

// separate returns the tracks of a mixture that has the shape's room, and which it destroys.
func (w *Walk) separate(ctx context.Context, mixture [][]float32) ([][]float32, error) {
	transform, phases := w.Transform(), w.Tools().Phases
	syntheses := make([]*Synthesis, len(phases))
	for i, phase := range slices.Backward(phases) {
		spectra := mixture // the first phase comes last, and works in place
		if i > 0 {
			spectra = num.Grid[float32](w.Channels, w.Room())
		}
		for channel, samples := range spectra {
			kernel.Scale(samples, mixture[channel], float32(1/w.Scale(0)))
			transform.Forward(samples, w.tiles, phase)
		}
		syntheses[i] = NewSynthesis(w, spectra)
	}
	if err := w.Read(ctx, syntheses...); err != nil {
		return nil, err
	}
	tracks, sounding := syntheses[0].Tracks, w.Sounding()
	heard := TracksOf(tracks, w.Channels, sounding)
	for i, phase := range phases {
		for track, part := range TracksOf(syntheses[i].Tracks, w.Channels, sounding) {
			if transform.Inverse(part, w.tiles, phase); i > 0 {
				kernel.Add(heard[track], heard[track], part)
			}
		}
	}
	scale := w.Scale
	if w.Corrections != nil {
		w.Weigh(heard, sounding)
		NewCorrector(w.Corrections).Apply(heard)
		scale = func(int) float64 { return w.Scale(0) }
	}
	for track, samples := range heard {
		kernel.Scale(samples, samples, float32(scale(sounding[track/w.Channels])/float64(len(phases))))
		if !(kernel.Dot(samples, samples) <= math.MaxFloat32) {
			return nil, w.segment.Damage(errors.New("a source is louder than 32-bit samples can be"))
		}
	}
	return tracks, nil
}
