package decoder

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/dsp/match"
)

// Codecs and editors drop a little at either end of a mixture; the stems just lack it too.
const trimSeconds = 0.1

// verify holds the mixture against every probe in a span, and says what it found.
func (j *job) verify(ctx context.Context, needed span) error {
	if err := j.checkEnds(needed); err != nil {
		return err
	}
	var found [match.Wrong + 1][]span
	var noise, energy float64
	exact := j.mixture.Exact()
	for _, e := range j.entries(needed) {
		if err := ctx.Err(); err != nil {
			return err
		}
		p, err := j.load(e)
		if err != nil {
			return err
		}
		noise, energy = noise+p.reading.Noise, energy+p.reading.Energy
		exact = exact && p.reading.Verdict == match.Exact
		for _, flaw := range p.reading.Flaws {
			// A probe's samples lie some hundredths of a second apart.
			flawed := span{flaw.First, flaw.Last + 1}.widen(int64(j.header.SampleRate / 10))
			found[flaw.Verdict] = appendSpan(found[flaw.Verdict], flawed.intersect(j.whole()))
		}
	}
	wrong := found[match.Wrong]
	if wrong != nil && !j.options.Salvage {
		refusal := j.mismatch("it matches in part, but not %s; was it edited, or is a stem missing?", j.listTimes(wrong))
		refusal.Partial = true
		return refusal
	}
	j.describeMixture(exact, noise/energy)
	switch {
	case wrong != nil:
		j.notice("warning: %s is not the song %s; the stems are wrong there", j.clip.Name, j.listTimes(wrong))
	case j.mixture.Doubtful():
		j.notice("warning: %s is far from the mixture that was encoded: a poor copy, another master, or a mix that lacks a stem; the stems will be poor too", j.clip.Name)
	case found[match.Doubtful] != nil:
		j.notice("warning: %s differs from the mixture that was encoded %s; the stems will be poorer there", j.clip.Name, j.listTimes(found[match.Doubtful]))
	}
	return nil
}

// checkEnds looks at the parts of the song that the mixture does not reach,
// and sets j.present. No harm is done where the encoder's mixture was silent.
func (j *job) checkEnds(needed span) error {
	rate := float64(j.header.SampleRate)
	trim := min(int64(trimSeconds*rate), j.header.Frames/10)
	start, end := j.mixture.Covered()
	j.present = j.whole()

	head, tail := span{0, start}, span{end, j.header.Frames}
	lostHead, err := j.sounds(head)
	if err != nil {
		return err
	}
	lostTail, err := j.sounds(span{end + trim, tail.end})
	if err != nil {
		return err
	}
	if lostTail && needed.end > end+trim && j.mute.empty() {
		return j.mismatch("it is too short: it ends at %.2f s of the song's %.2f s", float64(end)/rate, j.header.Seconds())
	}
	if lostHead && head.length() > trim && needed.overlaps(head) {
		j.notice("warning: %s lacks the first %.2f s of the song, so the stems do too", j.clip.Name, float64(start)/rate)
	}
	if lostHead || head.length() <= trim {
		j.present.start = max(start, 0)
	}
	if lostTail || tail.length() <= trim {
		j.present.end = min(end, j.header.Frames)
	}
	return nil
}

// sounds reports whether the encoder's mixture may be other than silent in a span.
func (j *job) sounds(at span) (bool, error) {
	if slices.ContainsFunc(j.holes, at.overlaps) {
		return true, nil
	}
	for _, e := range j.entries(at) {
		segment, err := j.segment(e)
		if err != nil {
			return false, err
		}
		for _, channel := range probeOf(segment).Channels {
			for i, time := range channel.Times {
				if value := float64(channel.Values[i]); at.holds(time) && value*value > j.mixture.Negligible() {
					return true, nil
				}
			}
		}
	}
	return false, nil
}

// describeMixture says how the mixture differs from the encoder's, if it does.
func (j *job) describeMixture(exact bool, noise float64) {
	m := j.mixture
	var facts []string
	if j.clip.SampleRate != j.header.SampleRate {
		facts = append(facts, fmt.Sprintf("resampled from %d Hz to the song's %d Hz", j.clip.SampleRate, j.header.SampleRate))
	}
	if m.Delay != 0 {
		facts = append(facts, fmt.Sprintf("delay %+.3f s (%.10g samples)", m.Delay/float64(j.header.SampleRate), math.Round(m.Delay*100)/100))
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
	if facts != nil {
		j.notice("%s: %s", j.clip.Name, strings.Join(facts, ", "))
	}
}

func decibels(powerRatio float64) float64 { return 10 * math.Log10(powerRatio) }

// listTimes puts the first few spans in words.
func (j *job) listTimes(spans []span) string {
	const most = 5
	var words []string
	for _, s := range spans[:min(len(spans), most)] {
		words = append(words, s.times(j.header.SampleRate))
	}
	if len(spans) > most {
		words = append(words, fmt.Sprintf("and in %d more places", len(spans)-most))
	}
	return strings.Join(words, ", ")
}
