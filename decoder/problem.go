package decoder

import (
	"math"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder/recovery"
	"github.com/csiss/csiss/internal/dsp/match"
	"github.com/csiss/csiss/internal/files/infile"
)

// problem gathers what the stream and the mixture say of a span.
func (m *sampled) problem(at span) (*recovery.Problem, error) {
	parts, err := m.loadAll(at)
	if err != nil {
		return nil, err
	}
	problem, err := m.problemOfStream(at, parts)
	if err != nil {
		return nil, err
	}
	if problem.Mixture, err = m.readMixture(at); err != nil {
		return nil, err
	}
	if problem.NoiseVariance = m.noiseVariance(parts); problem.NoiseVariance != nil {
		problem.Noise = make([]recovery.Track, m.header.Channels)
		for _, p := range parts {
			for channel, difference := range p.reading.Channels {
				appendNoise(&problem.Noise[channel], at, p.span, difference)
			}
		}
	}
	return problem, nil
}

// problemOfStream is the part of a problem that needs no mixture.
func (m *sampled) problemOfStream(at span, parts []part) (*recovery.Problem, error) {
	h := m.header
	problem := &recovery.Problem{SampleRate: h.SampleRate, Start: at.start}
	tracks := make([]recovery.Track, h.Tracks())
	for _, p := range parts {
		coded, err := p.Samples()
		if err != nil {
			return nil, infile.Named(m.name, err)
		}
		for i := range tracks {
			// Samples of music that the mixture lacks would only mislead a model.
			appendTrack(&tracks[i], at, at.intersect(m.present), p.Start, coded[i])
		}
	}
	for i := range tracks {
		for _, silent := range m.silence(parts, i) {
			if from, to := at.locate(silent); from < to {
				tracks[i].Silent = append(tracks[i].Silent, recovery.Span{Start: from, End: to})
			}
		}
	}
	for i, source := range h.Sources {
		problem.Sources = append(problem.Sources, recovery.Source{Name: source.Name, Tracks: tracks[i*h.Channels:][:h.Channels:h.Channels]})
	}
	return problem, nil
}

// appendTrack adds the samples in kept, from a segment that begins at origin, to a track of the span at.
func appendTrack(track *recovery.Track, at, kept span, origin int64, coded bitstream.Track) {
	for i, time := range coded.Times {
		if frame := origin + int64(time); kept.holds(frame) {
			appendSample(track, frame-at.start, coded.Values[i], coded.Steps[i])
		}
	}
	for _, level := range coded.Levels {
		appendLevel(track, at, span{origin + int64(level.Start), origin + int64(level.End)}, level.RMS)
	}
}

// appendNoise adds what one segment's probe shows of the mixture's noise.
func appendNoise(track *recovery.Track, at, segment span, difference match.Difference) {
	for i, frame := range difference.Times {
		if at.holds(frame) {
			appendSample(track, frame-at.start, difference.Values[i], difference.Steps[i])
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

func appendLevel(track *recovery.Track, at, frames span, rms float32) {
	if from, to := at.locate(frames); from < to {
		track.Levels = append(track.Levels, recovery.Level{Span: recovery.Span{Start: from, End: to}, RMS: rms})
	}
}
