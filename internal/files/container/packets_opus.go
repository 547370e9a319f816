package container

import (
	"bytes"
	"errors"
	"iter"

	"github.com/csiss/csiss/internal/files/seek"
)

const (
	opusRate = 48000
	// RFC 7845 asks for at least 80 ms. Each band's energy is predicted from the packet before, so more settles it further.
	opusPreroll = opusRate * 3 / 10
	// By then that prediction, and the pitch filter, have forgotten their start to the last bit of a float.
	opusSettle   = opusRate * 3 / 2
	opusHeadSize = 19
)

func (p *Packets) indexOpus(f *oggFile) error {
	if f.audioAt == f.file.Size() {
		return errOggCut
	} else if f.kind != Opus || f.first.body.Size() < opusHeadSize {
		return errOtherCodec
	}
	head := make([]byte, f.first.body.Size())
	copy(head, load(f.first.body))
	p.Kind, p.SampleRate, p.Channels = Opus, opusRate, int(head[opusChannelsAt])
	p.delay, p.preroll, p.settle = int64(le.Uint16(head[opusPreSkipAt:])), opusPreroll, opusSettle
	le.PutUint16(head[opusPreSkipAt:], 0)

	last, found := f.lastAudioPage(audioPage.hasPosition)
	if !found {
		return errNoAudio
	}
	for page := range soundPages(f.file, last.end) {
		if page.has(pageIsFirst) {
			return errors.New("it is several Ogg files joined end to end; use the first by itself, or pack the song again")
		}
	}
	origin := f.origin()
	p.Frames, p.Whole = last.position()-origin-p.delay, last.has(pageIsLast)
	p.from = func(frame int64) iter.Seq[packet] { return f.packetsFrom(frame, origin, last) }
	p.begin = func(file *bytes.Buffer) func(packet, bool) { return beginOpus(file, head) }
	p.remembers = func(data []byte) bool { return len(data) > 2 && data[0]>>3 < firstCELTConfig } // SILK's filters are fed back in integers
	return nil
}

func (f *oggFile) packetsFrom(frame, origin int64, last audioPage) iter.Seq[packet] {
	return func(yield func(packet) bool) {
		at := seek.Before(frame, seek.Mark{Offset: f.audioAt}, seek.Mark{Offset: last.end, Key: last.position() - origin}, oggReach, func(at int64) (int64, bool) {
			for page := range f.audioPages(at) {
				if len(page.packets) > 0 {
					return page.start() - origin, page.at < last.at
				}
			}
			return 0, false
		})
		several, position, known := f.hasSeveralStreams(), int64(0), at == f.audioAt
		for page := range f.audioPages(at) {
			if !page.follows && page.start()-origin > frame {
				return
			}
			if known = known && page.follows; !known && len(page.packets) > 0 {
				if position, known = page.start()-origin, true; page.at == last.at {
					return
				}
			}
			for _, data := range page.packets {
				start := position
				if position += opusFrames(data); !yield(packet{takePiece(data, several), start, position}) {
					return
				}
			}
		}
	}
}

func beginOpus(file *bytes.Buffer, head []byte) func(packet, bool) {
	const serial = 1
	pages := newPageWriter(file, serial)
	for _, header := range [][]byte{head, append([]byte("OpusTags"), make([]byte, 8)...)} { // no vendor, and no comments
		pages.add(header, 0)
		pages.flush(0)
	}
	var position int64
	return func(one packet, last bool) {
		position += one.end - one.start
		if pages.add(one.data, position); last {
			pages.flush(pageIsLast)
		} else if len(pages.body) >= 4<<10 || position == one.end-one.start {
			pages.flush(0)
		}
	}
}
