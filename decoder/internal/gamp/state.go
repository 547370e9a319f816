package gamp

import (
	"math"

	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/kernel"
)

// state is what message passing knows in the time domain. Every view of the
// spectrum reads it, and the mean of their answers updates it.
type state struct {
	threads       int
	sampleRate    int
	channels      int
	scale         float32     // what the problem was multiplied by, to bring it near 1
	mixture       [][]float32 // [channel][time]
	tracks        []track     // source·channels + channel
	sourceTracks  int         // those after them are the mixture's noise
	panning       []rotation  // for each source, when there are two channels
	slack         float64     // see setSlack
	panningRounds int         // in which iterate learns it
}

// track is one source in one channel.
type track struct {
	estimate []float32 // [time]
	silent   []recovery.Span
	levels   []recovery.Level
	samples
}

func newState(problem *recovery.Problem, skipPauses bool) *state {
	s := &state{threads: problem.Threads, sampleRate: problem.SampleRate, channels: len(problem.Mixture), scale: unitScale(problem)}
	for _, channel := range problem.Mixture {
		scaled := kernel.Make[float32](len(channel))
		kernel.Scale(scaled, channel, s.scale)
		s.mixture = append(s.mixture, scaled)
	}
	sources := problem.Sources
	s.sourceTracks = len(sources) * s.channels
	if problem.Noise != nil {
		sources = append(sources[:len(sources):len(sources)], recovery.Source{Tracks: problem.Noise})
	}
	for _, source := range sources {
		s.panning = append(s.panning, rotation{cos: 1})
		for _, given := range source.Tracks {
			if skipPauses && len(s.tracks) < s.sourceTracks {
				given.Silent = withPauses(given, problem.SampleRate)
			}
			s.tracks = append(s.tracks, track{
				estimate: kernel.Make[float32](problem.Frames()),
				silent:   given.Silent,
				levels:   given.Levels,
				samples:  newSamples(given, s.scale),
			})
		}
	}
	return s
}

// unitScale returns the power of two that brings the problem's peak near 1.
// Stems can cancel in the mixture, so their samples count too.
func unitScale(problem *recovery.Problem) float32 {
	var peak float32
	for _, channel := range problem.Mixture {
		peak = max(peak, kernel.MaxAbs(channel))
	}
	for _, source := range problem.Sources {
		for _, track := range source.Tracks {
			peak = max(peak, kernel.MaxAbs(track.Values))
		}
	}
	_, exponent := math.Frexp(float64(peak))
	return float32(math.Ldexp(1, min(max(-exponent, -120), 120)))
}

func (s *state) length() int { return len(s.mixture[0]) }

// result hands over the estimates of the first sources, at the problem's scale.
func (s *state) result(sources int) [][][]float32 {
	estimates := make([][][]float32, sources)
	for i, t := range s.tracks[:sources*s.channels] {
		t.confine(t.estimate)
		kernel.Scale(t.estimate, t.estimate, 1/s.scale)
		estimates[i/s.channels] = append(estimates[i/s.channels], t.estimate)
	}
	return estimates
}
