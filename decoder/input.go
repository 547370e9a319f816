package decoder

import (
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/match"
)

// input gathers what a method needs to estimate a span.
func (m *mixture) input(at span) (in *block.Input, err error) {
	in = &block.Input{Span: at, Present: m.present}
	for _, e := range m.stream.entries(at) {
		segment, err := m.measure(e)
		if err != nil {
			return nil, err
		}
		in.Segments = append(in.Segments, segment)
	}
	in.Noisy = !m.Exact() || slices.ContainsFunc(in.Segments, func(s block.Segment) bool { return s.Reading.Verdict != match.Exact })
	in.Mixture, err = m.read(at)
	return in, err
}

// measure reads a segment, and holds the mixture against its probe.
func (m *mixture) measure(e entry) (block.Segment, error) {
	segment, err := m.stream.segment(e)
	if err != nil {
		return block.Segment{}, err
	}
	reading, err := m.Measure(probeOf(segment))
	return block.Segment{Segment: segment, Reading: reading}, err
}

// read returns the mixture over a span, with zeros outside the song as the encoder had them.
func (m *mixture) read(at span) ([][]float32, error) {
	samples := audio.NewBuffer(m.stream.header.Channels, int(at.Length()))
	inside := at.Intersect(m.stream.whole())
	if inside.Empty() {
		return samples, nil
	}
	return samples, m.ReadAt(at.Cut(samples, inside), inside.Start)
}
