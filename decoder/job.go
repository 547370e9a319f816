package decoder

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/match"
	"github.com/csiss/csiss/internal/files/infile"
)

// job is one decode of a stream.
type job struct {
	*Stream
	options   Options
	method    method
	clip      *audio.Clip    // the mixture as given
	resampled *audio.Clip    // at the stream's sample rate, if it was not
	mixture   *match.Mixture // and as the encoder had it, in the stream's basis
	present   span           // outside it, the mixture lacks music that the encoder's had
	holes     []span         // what the stream has lost, ascending
	mute      span           // the end of the song that broken embedded audio lacks
}

func (s *Stream) newJob(ctx context.Context, mixture *audio.Clip, options Options) (*job, error) {
	j := &job{Stream: s, options: options, clip: mixture}
	if mixture == nil {
		if j.clip = s.embedded; j.clip == nil {
			return nil, fmt.Errorf("%s holds no mixture, and none was given", s.name)
		}
	}
	if err := j.check(); err != nil {
		return nil, err
	}
	var err error
	if j.method, err = newMethod(j); err != nil {
		return nil, infile.Named(s.name, err)
	}
	if err := j.align(ctx); err != nil {
		j.close()
		return nil, err
	}
	return j, nil
}

func (j *job) close() {
	if j.resampled != nil {
		j.resampled.Close()
	}
}

func (j *job) notice(format string, args ...any) {
	if j.options.Notice != nil {
		j.options.Notice(fmt.Sprintf(format, args...))
	}
}

func (j *job) check() error {
	r := j.options.Range
	if !(r.From >= 0 && (r.To == 0 || r.To > r.From)) || math.IsInf(r.From, 0) {
		return fmt.Errorf("the range from %g s to %g s is empty or starts before the song", r.From, r.To)
	}
	if r.frames(j.header.SampleRate, j.header.Frames).empty() {
		return fmt.Errorf("%s: no samples lie in the range that starts at %g s; the song lasts %.2f s", j.name, r.From, j.header.Seconds())
	}
	if err := j.checkDamage(); err != nil {
		return err
	}
	return j.checkEmbedded()
}

// checkEmbedded does for the audio that holds the stream what checkDamage does for the stream.
func (j *job) checkEmbedded() error {
	if j.broken == nil {
		return nil
	}
	lost := span{j.embedded.Frames, j.header.Frames}
	inRange := lost.empty() || lost.overlaps(j.options.Range.frames(j.header.SampleRate, j.header.Frames))
	// With segments missing too, only the header would vouch for the song's length.
	if inRange && !j.options.Salvage || j.clip == j.embedded && (lost.start == 0 || len(j.damage) > 0) {
		return j.broken
	}
	if j.clip == j.embedded {
		j.mute = lost
	}
	if inRange && !j.mute.empty() {
		j.notice("warning: %v; the stems are silent %s", j.broken, lost.times(j.header.SampleRate))
	} else {
		j.notice("warning: %v", j.broken)
	}
	return nil
}

// checkDamage refuses damage in the range, unless it is to be salvaged, and warns of the rest.
func (j *job) checkDamage() error {
	const listed = 10
	wanted := j.options.Range.frames(j.header.SampleRate, j.header.Frames)
	var fatal []error
	var warnings []string
	for _, damage := range j.damage {
		lost := j.frames(damage.First, damage.End)
		j.holes = appendSpan(j.holes, lost)
		inRange := lost.overlaps(wanted) || lost.empty() && wanted.widen(1).holds(lost.start)
		switch {
		case len(j.sound) == 0 || inRange && !j.options.Salvage:
			fatal = append(fatal, infile.Named(j.name, damage))
		case lost.empty():
			warnings = append(warnings, fmt.Sprintf("%v; nothing is lost", damage))
		case inRange:
			warnings = append(warnings, fmt.Sprintf("%v; the stems there are estimated from the mixture and the music around", damage))
		default:
			warnings = append(warnings, fmt.Sprintf("%v; that is outside the range decoded", damage))
		}
	}
	if len(fatal) > listed {
		fatal = append(fatal[:listed], fmt.Errorf("and in %d more places", len(fatal)-listed))
	}
	if len(j.sound) == 0 {
		fatal = append(fatal, errors.New("no segment is left to salvage"))
	}
	if fatal != nil {
		return errors.Join(fatal...)
	}
	for _, warning := range warnings[:min(len(warnings), listed)] {
		j.notice("warning: %s: %s", j.name, warning)
	}
	if len(warnings) > listed {
		j.notice("warning: %s is damaged in %d more places", j.name, len(warnings)-listed)
	}
	return nil
}

// part is a segment, with how the mixture compares to its probe.
type part struct {
	*bitstream.Segment
	span    span
	reading match.Reading
}

func (j *job) load(e entry) (part, error) {
	segment, err := j.segment(e)
	if err != nil {
		return part{}, err
	}
	reading, err := j.mixture.Measure(probeOf(segment))
	return part{segment, j.frames(e.index, e.index+1), reading}, err
}

// loadAll returns the sound segments that overlap a span.
func (j *job) loadAll(at span) ([]part, error) {
	entries := j.entries(at)
	parts := make([]part, len(entries))
	for i, e := range entries {
		var err error
		if parts[i], err = j.load(e); err != nil {
			return nil, err
		}
	}
	return parts, nil
}

// readMixture returns the mixture over a span, with zeros outside the song as the encoder had them.
func (j *job) readMixture(at span) ([][]float32, error) {
	samples := audio.NewBuffer(j.header.Channels, int(at.length()))
	inside := at.intersect(j.whole())
	if inside.empty() {
		return samples, nil
	}
	return samples, j.mixture.ReadAt(at.cut(samples, inside), inside.start)
}

// exact reports whether the mixture is the encoder's, in the song at large and in all the parts.
func (j *job) exact(parts []part) bool {
	for _, p := range parts {
		if p.reading.Verdict != match.Exact {
			return false
		}
	}
	return j.mixture.Exact()
}

// noiseVariance returns the mean square of the mixture's noise in each channel, or nil if it is exact.
func (j *job) noiseVariance(parts []part) []float64 {
	if j.exact(parts) {
		return nil
	}
	variance := make([]float64, j.header.Channels)
	for _, p := range parts {
		for channel, difference := range p.reading.Channels {
			variance[channel] += difference.Variance / float64(len(parts))
		}
	}
	return variance
}

// silence returns the ascending spans in which a track is known to be zero.
func (j *job) silence(parts []part, track int) []span {
	h := j.header
	source, channel := h.Sources[track/h.Channels], track%h.Channels
	spreadMono := source.Channels == 1 && channel == 1 && h.Basis == bitstream.LeftRight
	if channel >= source.Channels && !spreadMono {
		return []span{j.whole()}
	}
	ended := span{audio.ResampledFrames(source.Frames, source.SampleRate, h.SampleRate), h.Frames}
	var spans []span
	for _, p := range parts {
		for _, silent := range p.SilentSpans(track) {
			if start := p.Start + int64(silent.Start); start < ended.start {
				spans = appendSpan(spans, span{start, p.Start + int64(silent.End)})
			}
		}
	}
	return appendSpan(spans, ended)
}
