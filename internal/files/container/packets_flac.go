package container

import (
	"errors"
	"io"
	"iter"

	"github.com/csiss/csiss/internal/files/flac"
	"github.com/csiss/csiss/internal/files/seek"
)

func (p *Packets) indexFLAC(f *flacFile) error {
	if len(f.blocks) == 0 || f.blocks[0].Size() != 4+flac.StreamInfoSize {
		return errors.New("the file is damaged: it does not start with a STREAMINFO block")
	}
	body := make([]byte, flac.StreamInfoSize)
	copy(body, bytesAt(f.blocks[0], 4, flac.StreamInfoSize))
	blocks := flacBlocks{audio: f.audio, info: flac.ParseStreamInfo(body)}
	p.Kind, p.SampleRate, p.Channels, p.Bits = FLAC, blocks.info.SampleRate, blocks.info.Channels, blocks.info.Bits
	p.longest = int64(blocks.info.BlockFrames)

	// An excerpt has another length and checksum, which are the last 36 and 128 bits. Zeros say that they are unknown.
	body[13] &= 0xF0
	clear(body[14:])
	p.begin = concatenating(load(join(text(flacMagic), makeBlock(blockLast, literal(body)))))

	at, origin, found := blocks.find(0)
	if !found || at != 0 {
		return errNoAudio
	}
	blocks.origin = origin
	p.Frames, p.Whole = blocks.end()
	blocks.frames, p.from = p.Frames, blocks.from
	return nil
}

// flacBlocks finds blocks by the numbers in their headers.
type flacBlocks struct {
	audio          *io.SectionReader
	info           flac.StreamInfo
	origin, frames int64 // the frame that the first block's number stands for, and the length
}

// find returns the first sound block from an offset on.
func (b *flacBlocks) find(offset int64) (at, frame int64, found bool) {
	at, frame, found = flac.Find(from(b.audio, offset), b.info)
	return offset + at, frame - b.origin, found
}

// end decodes the last blocks, and returns the frame after them.
func (b *flacBlocks) end() (frames int64, whole bool) {
	fromEnd(b.audio, 0, func(offset int64) (found bool) {
		if offset, frames, found = b.find(offset); !found {
			return false
		}
		for decoder := flac.NewDecoder(from(b.audio, offset), b.info); frames != b.info.Frames || frames == 0; {
			samples, err := decoder.Next()
			if err != nil {
				whole = err == io.EOF && b.info.Frames == 0
				return true
			}
			frames += int64(len(samples[0]))
		}
		whole = true
		return true
	})
	return frames, whole
}

func (b *flacBlocks) from(frame int64) iter.Seq[packet] {
	const near = 64 << 10
	return func(yield func(packet) bool) {
		offset, start, found := b.find(seek.Before(frame, seek.Mark{}, seek.Mark{Offset: b.audio.Size(), Key: b.frames}, near, func(offset int64) (int64, bool) {
			_, frame, found := b.find(offset)
			return frame, found
		}))
		// A block's end is known only once the next is found. Damage before the frame is passed over.
		for found && start <= frame {
			rest, at, end := from(b.audio, offset), int64(0), start
			for next, frames := range flac.Scan(from(rest, 0), b.info) {
				if next > 0 && !yield(packet{bytesAt(rest, at, next-at), start, end}) {
					return
				}
				if at, start, end = next, end, end+int64(frames); end >= b.frames {
					const largest = 4 << 20 // whatever follows the last is tags, or a block that is cut
					yield(packet{bytesAt(rest, at, largest), start, end})
					return
				}
			}
			if end > frame {
				return
			}
			offset, start, found = b.find(offset + at + 1)
		}
	}
}
