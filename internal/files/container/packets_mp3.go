package container

import (
	"io"

	"github.com/csiss/csiss/internal/files/mp3"
)

// mp3Preroll is in packets: one's data may start in the 511 bytes before it, which are up to ten, and it overlaps the last.
const mp3Preroll = 12

func (p *Packets) indexMP3(audio *io.SectionReader) error {
	head := bytesAt(audio, 0, 64<<10)
	at := int64(mp3.Find(head))
	if at < 0 {
		return errOtherCodec
	}
	first, _ := mp3.ParseHeader(head[at:])
	p.SampleRate, p.Channels, p.preroll = first.SampleRate, first.Channels, int64(mp3Preroll*first.Frames)
	p.data = audio
	p.wrap = func(packets []packet) []byte { return p.concatenate(nil, packets) }
	if tag, ok := mp3.ParseTag(bytesAt(audio, at, int64(first.Size)), first); ok {
		at += int64(first.Size)
		if tag.Gapless {
			p.delay = tag.Delay + mp3.DecoderDelay
		}
		if tag.Gapless && tag.Frames > 0 {
			p.Frames = max(tag.Frames*int64(first.Frames)-tag.Delay-tag.Padding, 0)
		}
	}
	for {
		h, ok := first.Next(bytesAt(audio, at, 4))
		if !ok || at+int64(h.Size) > audio.Size() {
			return nil
		}
		p.add(at, int64(h.Size), h.Frames)
		at += int64(h.Size)
	}
}
