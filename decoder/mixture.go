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
	"github.com/csiss/csiss/internal/dsp/match"
)

// MixtureError reports a mixture that does not belong to the stream.
type MixtureError struct {
	Mixture, Stream string // their names
	Reason          string
	Partial         bool // only some passages are wrong, and [Options.Salvage] would decode the rest
}

func (e *MixtureError) Error() string {
	return fmt.Sprintf("%s is not the mixture of %s: %s", e.Mixture, e.Stream, e.Reason)
}

const (
	reachSeconds = 4  // the mixture may be this late or early
	surveyProbes = 12 // it is aligned on this many segments
)

func (j *job) mismatch(format string, args ...any) *MixtureError {
	return &MixtureError{Mixture: j.clip.Name, Stream: j.name, Reason: fmt.Sprintf(format, args...)}
}

// align finds the mixture's delay, gain and noise. It looks at the whole song
// whatever is to be decoded, so that every range gets the same answer.
func (j *job) align(ctx context.Context) error {
	h := j.header
	if j.clip.Channels > h.Channels {
		return j.otherChannels()
	}
	survey, err := j.survey()
	if err != nil {
		return err
	}
	clip := j.clip
	if clip.SampleRate != h.SampleRate {
		if j.resampled, err = clip.Resample(ctx, h.SampleRate); err != nil {
			return err
		}
		clip = j.resampled
	}
	signal := conform(clip, h)
	signal.Resampled = j.resampled != nil
	if j.mixture, err = match.Find(ctx, signal, survey, reachSeconds*h.SampleRate); err != nil {
		return err
	}
	switch snr := -decibels(j.mixture.Noise); {
	case j.clip.Channels < h.Channels && !j.mixture.Exact() && !j.narrow(survey):
		return j.otherChannels()
	case !j.mixture.Wrong():
		return nil
	case snr >= 1:
		return j.mismatch("it is related, but the difference is only %.0f dB under the music; is a stem missing, or is it another mix or another song?", snr)
	case math.Abs(j.clip.Seconds()-h.Seconds()) > min(reachSeconds, h.Seconds()/2):
		return j.mismatch("it does not match at any delay up to %d s, and it lasts %.1f s where the song lasts %.1f s",
			reachSeconds, j.clip.Seconds(), h.Seconds())
	}
	return j.mismatch("it does not match at any delay up to %d s; is it another song?", reachSeconds)
}

func (j *job) otherChannels() error {
	return j.mismatch("it has %d channel(s) and the song has %d", j.clip.Channels, j.header.Channels)
}

// narrow reports whether the encoder's mixture, like this one, left the stream's last channels empty.
func (j *job) narrow(survey []match.Probe) bool {
	for _, probe := range survey {
		for _, channel := range probe.Channels[j.clip.Channels:] {
			if kernel.MaxAbs(channel.Values) > 0 {
				return false
			}
		}
	}
	return true
}

// survey returns the probes of the first and the last segment that sound, and
// between them of the loudest in each of some equal parts of the song.
func (j *job) survey() ([]match.Probe, error) {
	if len(j.sound) == 0 {
		return nil, nil
	}
	byPower := func(a, b entry) int { return cmp.Compare(a.power, b.power) }
	// What lies 40 dB under the loudest passage says little of a lossy copy.
	quiet := 1e-4 * slices.MaxFunc(j.sound, byPower).power
	heard := slices.DeleteFunc(slices.Clone(j.sound), func(e entry) bool { return e.power <= quiet })
	probes := make([]match.Probe, min(len(heard), surveyProbes))
	for i := range probes {
		chosen := slices.MaxFunc(heard[i*len(heard)/len(probes):(i+1)*len(heard)/len(probes)], byPower)
		if i == 0 {
			chosen = heard[0]
		} else if i == len(probes)-1 {
			chosen = heard[len(heard)-1]
		}
		segment, err := j.segment(chosen)
		if err != nil {
			return nil, err
		}
		probes[i] = probeOf(segment)
	}
	return probes, nil
}

// conform presents a clip at the stream's sample rate, in its channels and basis.
func conform(clip *audio.Clip, h *bitstream.Header) match.Signal {
	return match.Signal{Channels: h.Channels, Frames: clip.Frames, ReadAt: func(dst [][]float32, frame int64) error {
		if err := clip.ReadAt(dst[:clip.Channels], frame); err != nil {
			return err
		}
		bitstream.Spread(dst, clip.Channels)
		h.Basis.Rotate(dst)
		return nil
	}}
}
