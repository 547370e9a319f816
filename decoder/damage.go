package decoder

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/infile"
)

// Check returns the error, if any, with which the range or the stream's damage
// would end a decode. It needs no mixture, which may be slow to open.
func (s *Stream) Check(options Options) error {
	options.Notice = nil
	s, err := s.serving(context.Background(), options.Range)
	if err != nil {
		return err
	}
	return s.check(options, false)
}

// check refuses a range that is empty, or damaged and not to be salvaged, and warns of other
// damage. ownAudio says that the mixture in use is the embedded one.
func (s *Stream) check(options Options, ownAudio bool) error {
	r := options.Range
	if !(r.From >= 0 && (r.To == 0 || r.To > r.From)) || math.IsInf(r.From, 0) {
		return fmt.Errorf("the range from %g s to %g s is empty or starts before the song", r.From, r.To)
	}
	if r.frames(s.header.SampleRate, s.header.Frames).Empty() {
		return fmt.Errorf("%s: no samples lie in the range that starts at %g s; the song lasts %.2f s", s.name, r.From, s.header.Seconds())
	}
	if err := s.checkDamage(options); err != nil {
		return err
	}
	return s.checkEmbedded(options, ownAudio)
}

// checkEmbedded does for the audio that holds the stream what checkDamage does for the stream.
func (s *Stream) checkEmbedded(options Options, ownAudio bool) error {
	if s.broken == nil {
		return nil
	}
	lost, wanted := s.lostAudio(), options.Range.frames(s.header.SampleRate, s.header.Frames)
	inRange := lost.Empty() || lost.Overlaps(wanted)
	if inRange && !options.Salvage {
		return s.broken
	}
	// With segments missing too, only the header vouches for the song's length, and the silence could fill a disk.
	const mostSilentSeconds = 600
	if len(s.damage) > 0 && lost.Intersect(wanted).Length() > max(lost.Start, mostSilentSeconds*int64(s.header.SampleRate)) {
		return fmt.Errorf("%w; most of the song is lost, so decode only up to there", s.broken)
	}
	if inRange && ownAudio && !lost.Empty() {
		options.notice("warning: %v; the stems are silent %s", s.broken, lost.Times(s.header.SampleRate))
	} else {
		options.notice("warning: %v", s.broken)
	}
	return nil
}

// lostAudio returns the end of the song that the embedded audio lacks.
func (s *Stream) lostAudio() span {
	return span{Start: audio.ResampledFrames(s.embedded.Frames, s.embedded.SampleRate, s.header.SampleRate), End: s.header.Frames}
}

// checkDamage refuses damage in the range, unless it is to be salvaged, and warns of the rest.
func (s *Stream) checkDamage(options Options) error {
	const listed = 10
	wanted := options.Range.frames(s.header.SampleRate, s.header.Frames)
	var fatal []error
	var warnings []string
	for _, damage := range s.damage {
		lost := s.frames(damage.First, damage.End)
		inRange := lost.Overlaps(wanted) || lost.Empty() && wanted.Widen(1).Holds(lost.Start)
		switch {
		case len(s.sound) == 0 || inRange && !options.Salvage:
			fatal = append(fatal, infile.Named(s.name, damage))
		case lost.Empty() && !errors.Is(damage, bitstream.ErrStray):
			warnings = append(warnings, fmt.Sprintf("%v; the rest of the recording is lost", damage))
		case lost.Empty():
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
	if len(s.sound) == 0 && s.lazy == nil {
		fatal = append(fatal, errors.New("no segment is left to salvage"))
	}
	if fatal != nil {
		return errors.Join(fatal...)
	}
	for _, warning := range warnings[:min(len(warnings), listed)] {
		options.notice("warning: %s: %s", s.name, warning)
	}
	if len(warnings) > listed {
		options.notice("warning: %s is damaged in %d more places", s.name, len(warnings)-listed)
	}
	if s.unfinished {
		options.notice("%s: the recording breaks off at %.2f s, as if the recorder had been killed or were still running; all before that is whole",
			s.name, s.header.Seconds())
	}
	return nil
}
