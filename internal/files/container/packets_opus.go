package container

import (
	"bytes"
	"io"
	"slices"
)

const (
	opusRate = 48000
	// RFC 7845 asks for at least 80 ms. Each band's energy is predicted from the packet before, so more settles it further.
	opusPreroll = opusRate * 3 / 10

	opusChannelsAt = 9
	opusPreSkipAt  = 10
	opusHeadSize   = 19
	pagePositionAt = 6
	pageIsFirst    = 2
)

func (p *Packets) indexOpus(f *oggFile) error {
	if f.kind != Opus || f.first.body.Size() < opusHeadSize {
		return errOtherCodec
	}
	head := make([]byte, f.first.body.Size())
	copy(head, load(f.first.body))
	p.SampleRate, p.Channels, p.preroll = opusRate, int(head[opusChannelsAt]), opusPreroll
	p.delay = int64(le.Uint16(head[opusPreSkipAt:]))
	le.PutUint16(head[opusPreSkipAt:], 0)
	p.wrap = func(packets []packet) []byte { return p.wrapOpus(head, packets) }

	var bodies []*io.SectionReader
	var at, size int64 // of the packet, which may go on in the next page
	var frames int
	for last := f.last; !last.isLast(); {
		page, ok := parsePage(f.file, last.end)
		if !ok || page.serial() != last.serial() || page.number() != last.number()+1 {
			break
		}
		whole := bytesAt(f.file, last.end, page.end-last.end)
		if len(whole) < int(page.end-last.end) || !bytes.HasPrefix(sealPage(whole), page.header) {
			break
		}
		bodies = append(bodies, page.body)
		rest := whole[len(page.header):]
		for _, segment := range page.lacing() {
			if size == 0 {
				frames = opusFrames(rest[:segment])
			}
			if size, rest = size+int64(segment), rest[segment:]; segment < fullSegment {
				p.add(at, size, frames)
				at, size = at+size, 0
			}
		}
		if last = page; page.isLast() {
			p.Frames = int64(le.Uint64(page.header[pagePositionAt:])) - p.delay
		}
	}
	p.data = join(bodies...)
	return nil
}

// opusFrames returns a packet's duration from its first two bytes (RFC 6716, section 3.1).
func opusFrames(start []byte) int {
	if len(start) == 0 {
		return 0
	}
	var frames int
	switch configuration := start[0] >> 3; {
	case configuration < 12: // SILK
		frames = [4]int{480, 960, 1920, 2880}[configuration%4]
	case configuration < 16: // hybrid
		frames = 480 << (configuration % 2)
	default: // CELT
		frames = 120 << (configuration % 4)
	}
	if code := start[0] & 3; code < 3 {
		return frames * [3]int{1, 2, 2}[code]
	} else if len(start) > 1 {
		return frames * int(start[1]&0x3F)
	}
	return 0
}

// wrapOpus makes an Ogg file that has a page for each packet.
func (p *Packets) wrapOpus(head []byte, packets []packet) (file []byte) {
	var number uint32
	addPage := func(flags byte, position int64, packet []byte) {
		const serial = 1
		lacing := append(bytes.Repeat([]byte{fullSegment}, len(packet)/fullSegment), byte(len(packet)%fullSegment))
		header := le.AppendUint32(le.AppendUint64(append([]byte(oggMagic), flags), uint64(position)), serial)
		header = append(le.AppendUint32(header, number), 0, 0, 0, 0, byte(len(lacing)))
		file = append(file, sealPage(slices.Concat(header, lacing, packet))...)
		number++
	}
	addPage(pageIsFirst, 0, head)
	addPage(0, 0, append([]byte("OpusTags"), make([]byte, 8)...)) // no vendor, and no comments
	for i, packet := range packets {
		var flags byte
		if i == len(packets)-1 {
			flags = pageIsLast
		}
		addPage(flags, packet.end-packets[0].start, p.load(packet))
	}
	return file
}
