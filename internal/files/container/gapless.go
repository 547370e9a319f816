package container

import (
	"fmt"

	"github.com/csiss/csiss/internal/files/mp3"
)

const gaplessName = "ITUNSMPB"

// Gapless is what iTunes notes in the tag iTunSMPB: how many frames its encoder put before
// and after the audio, and how many the audio has. All are 0 where there is no such tag.
type Gapless struct{ Delay, Padding, Frames int64 }

func gaplessOf(items []item) Gapless { return parseGapless(gather(items).Fields[gaplessName]) }

func parseGapless(values []string) Gapless {
	const mostDelay = 1 << 14 // as in ffmpeg, which skips it
	var unused, delay, padding uint32
	var frames uint64
	if len(values) == 0 {
		return Gapless{}
	}
	if _, err := fmt.Sscanf(values[0], "%x %x %x %x", &unused, &delay, &padding, &frames); err != nil || delay >= mostDelay || frames >= 1<<40 {
		return Gapless{}
	}
	return Gapless{int64(delay), int64(padding), int64(frames)}
}

// CompleteMP3 adds g to the tag of an MP3 file, if that says nothing of the encoder's delay and g fits the file.
func (g Gapless) CompleteMP3(tag mp3.Tag, h mp3.Header) mp3.Tag {
	total := g.Delay + g.Frames + g.Padding
	count := total / int64(h.Frames)
	if tag.Gapless || g.Frames == 0 || total%int64(h.Frames) != 0 || tag.Frames != 0 && max(tag.Frames-count, count-tag.Frames) > 1 {
		return tag
	}
	return mp3.Tag{Frames: count, Gapless: true, Delay: g.Delay, Padding: g.Padding}
}
