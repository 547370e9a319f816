package sampled

import (
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/match"
)

// Problem puts an input in the terms of a recovery algorithm. The input may lack its mixture.
func Problem(h *bitstream.Header, in *block.Input) (*recovery.Problem, error) {
	at := in.Span
	problem := &recovery.Problem{SampleRate: h.SampleRate, Start: at.Start, Mixture: in.Mixture}
	tracks := make([]recovery.Track, h.Tracks())
	for _, segment := range in.Segments {
		coded, err := segment.Samples()
		if err != nil {
			return nil, err
		}
		for i := range tracks {
			// Samples of music that the mixture lacks would only mislead a model.
			appendTrack(&tracks[i], at, at.Intersect(in.Present), segment.Start, coded[i])
		}
	}
	for i := range tracks {
		for _, silent := range block.Silence(h, in.Segments, i) {
			if from, to := at.Locate(silent); from < to {
				tracks[i].Silent = append(tracks[i].Silent, recovery.Span{Start: from, End: to})
			}
		}
	}
	for i, source := range h.Sources {
		problem.Sources = append(problem.Sources, recovery.Source{Name: source.Name, Tracks: tracks[i*h.Channels:][:h.Channels:h.Channels]})
	}
	if in.Noisy {
		problem.Noise, problem.NoiseVariance = make([]recovery.Track, h.Channels), make([]float64, h.Channels)
		for _, segment := range in.Segments {
			for channel, difference := range segment.Reading.Channels {
				appendNoise(&problem.Noise[channel], at, segment.Span(), difference)
				problem.NoiseVariance[channel] += difference.Variance / float64(len(in.Segments))
			}
		}
	}
	return problem, nil
}

// appendTrack adds the samples in kept, from a segment that begins at origin, to a track of the span at.
func appendTrack(track *recovery.Track, at, kept block.Span, origin int64, coded bitstream.Track) {
	for i, time := range coded.Times {
		if frame := origin + int64(time); kept.Holds(frame) {
			appendSample(track, frame-at.Start, coded.Values[i], coded.Steps[i])
		}
	}
	for _, level := range coded.Levels {
		appendLevel(track, at, block.Span{Start: origin + int64(level.Start), End: origin + int64(level.End)}, level.RMS)
	}
}

// appendNoise adds what one segment's probe shows of the mixture's noise.
func appendNoise(track *recovery.Track, at, segment block.Span, difference match.Difference) {
	for i, frame := range difference.Times {
		if at.Holds(frame) {
			appendSample(track, frame-at.Start, difference.Values[i], difference.Steps[i])
		}
	}
	if len(difference.Times) > 0 {
		appendLevel(track, at, segment, float32(math.Sqrt(difference.Variance)))
	}
}

func appendSample(track *recovery.Track, time int64, value, step float32) {
	track.Times = append(track.Times, int32(time))
	track.Values = append(track.Values, value)
	track.Steps = append(track.Steps, step)
}

func appendLevel(track *recovery.Track, at, frames block.Span, rms float32) {
	if from, to := at.Locate(frames); from < to {
		track.Levels = append(track.Levels, recovery.Level{Span: recovery.Span{Start: from, End: to}, RMS: rms})
	}
}
