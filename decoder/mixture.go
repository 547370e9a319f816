package decoder

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/match"
)

// MixtureError reports a mixture that does not belong to the stream.
type MixtureError struct {
	Mixture, Stream string // their names
	Reason          string
	Partial         bool // only some passages are wrong or missing, and [Options.Salvage] would decode the rest
}

func (e *MixtureError) Error() string {
	return fmt.Sprintf("%s is not the mixture of %s: %s", e.Mixture, e.Stream, e.Reason)
}

const (
	reachSeconds = 4  // the mixture may be this late or early
	surveyProbes = 12 // it is aligned on this many segments
	// Codecs and editors drop a little at either end of a mixture; the stems just lack it too.
	trimSeconds = 0.1
)

// mixture is the listener's, as the encoder had it: at the stream's sample rate
// and in its basis, with the delay and the gain undone.
type mixture struct {
	*match.Mixture
	stream *Stream
	clip   *audio.Clip // as given

	present span // outside it, the clip lacks music that the encoder's mixture had
	// The music that the clip lacks at either end, if that is more than a trim.
	lostHead, lostTail span
	mute               span // the end of the song that the clip lacks, if that is salvaged
}

func (m *mixture) mismatch(format string, args ...any) *MixtureError {
	return &MixtureError{Mixture: m.clip.Name, Stream: m.stream.name, Reason: fmt.Sprintf(format, args...)}
}

// alignByOpening aligns a long song's own audio without reading the rest of it.
// It returns nil, and no error, for any other clip, and unless the fit is good.
func (s *Stream) alignByOpening(ctx context.Context, clip *audio.Clip, options Options) (*mixture, error) {
	if !s.isLong || !s.lastsAsLongAs(clip) || s.lazy != nil && options.Salvage {
		return nil, nil
	}
	if s.lazy != nil && clip == s.embedded {
		defer s.prefetch(options.Range)()
	}
	if m, err := s.align(ctx, clip, options, s.openingSurvey); err == nil && !m.Poor() {
		return m, nil
	}
	return nil, ctx.Err()
}

// align finds a clip's delay, gain and noise from a survey. That does not
// depend on the range, so every range gets the same answer.
func (s *Stream) align(ctx context.Context, clip *audio.Clip, options Options, makeSurvey func() ([]match.Probe, error)) (*mixture, error) {
	h, m := s.header, &mixture{stream: s, clip: clip}
	if clip == s.embedded && s.broken != nil {
		if clip.Frames == 0 {
			return nil, s.broken
		}
		m.mute = s.lostAudio()
	}
	if clip.Channels > h.Channels {
		return nil, m.otherChannels()
	}
	survey, err := makeSurvey()
	if err != nil {
		return nil, err
	}
	signal, err := conform(clip, h)
	if err != nil {
		return nil, err
	}
	// A lossless file may have been made from a lossy one.
	if s.isOwn(clip, options) && (clip == s.embedded || clip.Encoding == audio.Compressed) {
		m.Mixture, err = match.FindOwn(ctx, signal, survey, reachSeconds*h.SampleRate, int(trimSeconds*float64(h.SampleRate)))
	} else {
		m.Mixture, err = match.Find(ctx, signal, survey, reachSeconds*h.SampleRate)
	}
	if err != nil {
		return nil, err
	}
	if err := m.checkMatch(survey); err != nil {
		return nil, err
	}
	return m, m.findEnds()
}

func (m *mixture) checkMatch(survey []match.Probe) error {
	h := m.stream.header
	switch snr := -decibels(m.Noise); {
	case m.clip.Channels < h.Channels && !m.Exact() && !narrow(survey, m.clip.Channels):
		return m.otherChannels()
	case !m.Wrong() || m.Own():
		return nil
	case snr >= 1:
		return m.mismatch("it is related, but the difference is only %.0f dB under the music; is a stem missing, or is it a mono copy, another mix or another song?", snr)
	case math.Abs(m.clip.Seconds()-h.Seconds()) > min(reachSeconds, h.Seconds()/2):
		return m.mismatch("it does not match at any delay up to %d s, and it lasts %.1f s where the song lasts %.1f s",
			reachSeconds, m.clip.Seconds(), h.Seconds())
	}
	return m.mismatch("it does not match at any delay up to %d s; is it another song?", reachSeconds)
}

func (m *mixture) otherChannels() error {
	why := ""
	if m.clip.Channels == 1 {
		why = "; the stream describes each stem by all of the song's channels together, so a mono copy cannot give even mono stems: use a copy with all channels"
	}
	return m.mismatch("it has %d channel(s) and the song has %d%s", m.clip.Channels, m.stream.header.Channels, why)
}

// narrow reports whether the encoder's mixture, like one of so many channels, left the stream's other channels empty.
func narrow(survey []match.Probe, channels int) bool {
	for _, probe := range survey {
		for _, channel := range probe.Channels[channels:] {
			if kernel.MaxAbs(channel.Values) > 0 {
				return false
			}
		}
	}
	return true
}

// survey returns the probes of the first and the last segment that sound, and
// between them of the loudest in each of some equal parts of the song.
func (s *Stream) survey() ([]match.Probe, error) {
	if len(s.sound) == 0 {
		return nil, nil
	}
	byPower := func(a, b entry) int { return cmp.Compare(a.power, b.power) }
	// What lies 40 dB under the loudest passage says little of a lossy copy.
	quiet := 1e-4 * slices.MaxFunc(s.sound, byPower).power
	audible := slices.DeleteFunc(slices.Clone(s.sound), func(e entry) bool { return e.power <= quiet })
	probes := make([]match.Probe, min(len(audible), surveyProbes))
	for i := range probes {
		chosen := slices.MaxFunc(audible[i*len(audible)/len(probes):(i+1)*len(audible)/len(probes)], byPower)
		if i == 0 {
			chosen = audible[0]
		} else if i == len(probes)-1 {
			chosen = audible[len(audible)-1]
		}
		segment, err := s.segment(chosen)
		if err != nil {
			return nil, err
		}
		probes[i] = probeOf(segment)
	}
	return probes, nil
}

// conform presents a clip at the stream's sample rate, in its channels and basis.
func conform(given *audio.Clip, h *bitstream.Header) (match.Signal, error) {
	clip, err := given.AtRate(h.SampleRate)
	if err != nil {
		return match.Signal{}, err
	}
	return match.Signal{Channels: h.Channels, Frames: clip.Frames, Resampled: clip != given, ReadAt: func(dst [][]float32, frame int64) error {
		if err := clip.ReadAt(dst[:clip.Channels], frame); err != nil {
			return err
		}
		bitstream.Spread(dst, clip.Channels)
		h.Basis.Rotate(dst)
		return nil
	}}, nil
}

// findEnds looks at the parts of the song that the clip does not reach. No harm
// is done where the encoder's mixture was silent.
func (m *mixture) findEnds() error {
	h := m.stream.header
	trim := min(int64(trimSeconds*float64(h.SampleRate)), h.Frames/10)
	start, end := m.Covered()
	head, tail := span{End: start}, span{Start: end + trim, End: h.Frames}
	headSounds, err := m.sounds(head)
	if err != nil {
		return err
	}
	tailSounds, err := m.sounds(tail)
	if err != nil {
		return err
	}
	m.present = m.stream.whole()
	if headSounds || head.Length() <= trim {
		m.present.Start = max(start, 0)
	}
	if tailSounds || tail.Empty() {
		m.present.End = min(end, h.Frames)
	}
	if headSounds && head.Length() > trim {
		m.lostHead = head
	}
	if tailSounds {
		m.lostTail = tail
	}
	return nil
}

// sounds reports whether the encoder's mixture may be other than silent in a span.
func (m *mixture) sounds(at span) (bool, error) {
	if slices.ContainsFunc(m.stream.holes, at.Overlaps) {
		return true, nil
	}
	for _, e := range m.stream.entries(at) {
		segment, err := m.stream.segment(e)
		if err != nil {
			return false, err
		}
		for _, channel := range probeOf(segment).Channels {
			for i, time := range channel.Times {
				if value := float64(channel.Values[i]); at.Holds(time) && value*value > m.Negligible() {
					return true, nil
				}
			}
		}
	}
	return false, nil
}
