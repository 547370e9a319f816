package decoder

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csiss/csiss/decoder/internal/block"
	"github.com/csiss/csiss/internal/match"
)

// probeGapSeconds is more than lies between the samples of a probe.
const probeGapSeconds = 0.1

// verify holds the mixture against every probe in a span, and says what it found.
func (s *Song) verify(ctx context.Context, needed span) error {
	if err := s.checkEnds(needed); err != nil {
		return err
	}
	m, rate := s.mixture, s.stream.header.SampleRate
	var found [match.Wrong + 1][]span
	var noise, energy float64
	exact := m.Exact()
	for _, e := range s.stream.entries(needed) {
		if err := ctx.Err(); err != nil {
			return err
		}
		segment, err := m.measure(e)
		if err != nil {
			return err
		}
		reading := segment.Reading
		noise, energy = noise+reading.Noise, energy+reading.Energy
		exact = exact && reading.Verdict == match.Exact
		for _, flaw := range reading.Flaws {
			flawed := span{Start: flaw.First, End: flaw.Last + 1}.Widen(int64(probeGapSeconds * float64(rate)))
			found[flaw.Verdict] = block.AppendSpan(found[flaw.Verdict], flawed.Intersect(s.stream.whole()))
		}
	}
	wrong := found[match.Wrong]
	if wrong != nil && !s.options.Salvage {
		refusal := m.mismatch("it matches in part, but not %s; was it edited, or is a stem missing?", listTimes(wrong, rate))
		refusal.Partial = true
		return refusal
	}
	s.described.Do(func() {
		if facts := m.differences(exact, noise/energy); facts != nil {
			s.options.notice("%s: %s", m.clip.Name, strings.Join(facts, ", "))
		}
	})
	switch {
	case wrong != nil:
		s.options.notice("warning: %s is not the song %s; the stems are wrong there", m.clip.Name, listTimes(wrong, rate))
	case m.Poor() && !m.Own():
		s.options.notice("warning: %s is far from the mixture that was encoded: a poor or mono copy, another master, or a mix that lacks a stem; the stems will be poor too", m.clip.Name)
	case found[match.Poor] != nil:
		s.options.notice("warning: %s differs from the mixture that was encoded %s; the stems will be poorer there", m.clip.Name, listTimes(found[match.Poor], rate))
	}
	return nil
}

// checkEnds refuses a span in the music that the mixture lacks at its end, and warns of one at its start.
func (s *Song) checkEnds(needed span) error {
	m, h := s.mixture, s.stream.header
	rate := float64(h.SampleRate)
	// Of embedded audio that breaks off, the stream's own check has spoken.
	if needed.Overlaps(m.lostTail) && !(m.clip == s.stream.embedded && s.stream.broken != nil) {
		end := fmt.Sprintf("ends at %.2f s of the song's %.2f s", float64(m.present.End)/rate, h.Seconds())
		// Only the header would vouch for most of the song's length, and the silence could fill a disk.
		if m.lostTail.Length() > m.present.Length() && slices.ContainsFunc(s.stream.holes, m.lostTail.Overlaps) {
			return m.mismatch("it is too short: it %s, and the stream has holes after that; decode only up to there", end)
		}
		// What killed a recorder has also cut its mixture, and maybe at an earlier frame.
		if !s.options.Salvage && !s.stream.unfinished {
			refusal := m.mismatch("it is too short: it %s", end)
			refusal.Partial = true
			return refusal
		}
		s.options.notice("warning: %s %s; the stems are silent from there", m.clip.Name, end)
	}
	if needed.Overlaps(m.lostHead) {
		s.options.notice("warning: %s lacks the first %.2f s of the song, so the stems do too", m.clip.Name, float64(m.lostHead.End)/rate)
	}
	return nil
}

// differences says how the mixture differs from the encoder's, if it does.
func (m *mixture) differences(exact bool, noise float64) (facts []string) {
	rate := m.stream.header.SampleRate
	if m.clip.SampleRate != rate {
		facts = append(facts, fmt.Sprintf("resampled from %d Hz to the song's %d Hz", m.clip.SampleRate, rate))
	}
	if m.Delay != 0 {
		facts = append(facts, fmt.Sprintf("delay %+.3f s (%.10g samples)", m.Delay/float64(rate), math.Round(m.Delay*100)/100))
	}
	if gain := decibels(m.Gain * m.Gain); math.Abs(gain) >= 0.005 {
		facts = append(facts, fmt.Sprintf("gain %+.2f dB", gain))
	}
	if m.Gain < 0 {
		facts = append(facts, "polarity inverted")
	}
	if !exact && noise > 0 && noise < 1 {
		facts = append(facts, fmt.Sprintf("noise %.0f dB under the music", -decibels(noise)))
	} else if exact && facts != nil {
		facts = append(facts, "no noise")
	}
	return facts
}

func decibels(powerRatio float64) float64 { return 10 * math.Log10(powerRatio) }

// listTimes puts the first few spans in words.
func listTimes(spans []span, rate int) string {
	const most = 5
	var words []string
	for _, s := range spans[:min(len(spans), most)] {
		words = append(words, s.Times(rate))
	}
	if len(spans) > most {
		words = append(words, fmt.Sprintf("and in %d more places", len(spans)-most))
	}
	return strings.Join(words, ", ")
}
