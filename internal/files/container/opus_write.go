package container

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
)

const (
	// RFC 7845 lets a player refuse larger packets than these.
	maxTagsPacket  = 120 << 20
	maxAudioPacket = 61440
	// A piece of this size costs 2 % in framing, and leaves most packets under the 1275 bytes that one frame may have.
	usualPiece = 768
)

func (f *oggFile) write(dst io.Writer, stream *io.SectionReader, tags Tags) error {
	packet := join(text("OpusTags"), f.comments.render(tags, Opus), f.trailer)
	if packet.Size() > maxTagsPacket {
		return errors.New("an Opus file holds at most 120 MB of tags and cover; use a smaller picture")
	}
	serial := f.first.serial()
	if stream.Size() > 0 { // so that two songs that are joined into one file can be told apart
		serial = crc32.ChecksumIEEE(bytesAt(stream, 0, 4<<10))
	}
	pages := newPageWriter(dst, serial)
	for _, header := range []*io.SectionReader{f.first.body, packet} {
		pages.add(load(header), 0)
		pages.flush(0)
	}
	end, err := f.writeAudio(pages, stream)
	if err != nil {
		return err
	}
	return writeAll(dst, from(f.file, end)) // a file that is chained on
}

// writeAudio writes the packets with the stream in them, and returns where their pages ended in the old file.
func (f *oggFile) writeAudio(pages *pageWriter, stream *io.SectionReader) (at int64, err error) {
	last, found := f.lastAudioPage(audioPage.hasPosition)
	if !found {
		return 0, errOggCut
	}
	origin, several := f.origin(), f.hasSeveralStreams()
	spread := spreader{in: bufio.NewReaderSize(from(stream, 0), 1<<20), bounds: segmentBounds(stream), severalStreams: several}
	position, ended := origin, false
	at = f.audioAt
	for page := range f.audioPages(at) {
		if page.at != at || !page.follows { // a new checksum must not make a damaged file look sound
			break
		}
		for _, packet := range page.packets {
			position += opusFrames(packet)
			// The stream runs a little ahead, so that it is complete before the audio is.
			const lead = opusRate / 2
			if packet, err = spread.fill(takePiece(packet, several), float64(position-origin+lead)/float64(max(last.position()-origin, 1))); err != nil {
				return 0, err
			}
			pages.add(packet, min(position, page.position()))
		}
		if len(page.packets) > 0 || page.has(pageIsLast) {
			position, pages.position = page.position(), page.position()
			pages.flush(page.header[pageFlagsAt] & pageIsLast)
		}
		at, ended = page.end, page.has(pageIsLast)
	}
	switch {
	case pages.err != nil:
		return 0, pages.err
	case !ended && at != f.file.Size(): // some recorders never mark their last page
		return 0, fmt.Errorf("the file is truncated or damaged: no sound Ogg page starts at byte %d", at)
	case spread.done < stream.Size():
		return 0, errors.New("the stream is too large for this Opus file, whose packets hold at most 60 kB each; lower the rate, or write FLAC")
	}
	return at, nil
}

// spreader deals out a stream so that each segment lies beside its own audio.
type spreader struct {
	in             io.Reader
	bounds         []int64
	severalStreams bool
	done           int64
}

// fill returns a packet with the piece, if any, that is due by a share of the song.
func (s *spreader) fill(packet []byte, share float64) ([]byte, error) {
	segments := len(s.bounds) - 1
	due, total := s.bounds[segments], s.bounds[segments]
	if at := max(share, 0) * float64(segments); share < 1 {
		i := min(int(at), segments-1)
		due = s.bounds[i] + int64((at-float64(i))*float64(s.bounds[i+1]-s.bounds[i]))
	}
	if s.done == 0 { // a reader looks for the stream's header in the first page
		due = min(max(due, usualPiece), total)
	}
	const framing = 512 // of the largest piece
	size := min(due-s.done, int64(maxAudioPacket-framing-len(packet)))
	if size <= 0 || due-s.done < usualPiece && due < total {
		return packet, nil
	}
	parsed, ok := parseOpusPacket(packet, s.severalStreams)
	// A packet of several frames may tell a decoder to repeat, for each frame, the extensions that came first.
	if !ok || parsed.count&opusFrameCount != 1 && len(bytes.Trim(parsed.padding, "\x00")) > 0 {
		if s.done == 0 {
			return nil, errors.New("the first packet of this Opus file has no room for the stream; convert the file to FLAC first")
		}
		return packet, nil
	}
	next := piece{s.done, make([]byte, size)}
	if _, err := io.ReadFull(s.in, next.data); err != nil {
		return nil, err
	}
	s.done, parsed.padding = next.end(), append(next.extension(), parsed.padding...)
	return parsed.bytes(), nil
}

// segmentBounds returns the offsets that cut a stream into parts of equal duration, from 0 to its size.
// It follows only the lengths in the framing. Whatever it cannot follow counts as one part.
func segmentBounds(stream *io.SectionReader) []int64 {
	const marker, checksum = "\xC5\x1A", 4
	// skip returns the offset after some varints at an offset, the last of which is the length of what follows them.
	skip := func(at int64, varints int) int64 {
		head, length := bytesAt(stream, at, 8), uint64(0)
		for range varints {
			var used int
			if length, used = binary.Uvarint(head); used <= 0 {
				return stream.Size()
			}
			head, at = head[used:], at+int64(used)
		}
		return at + int64(length) + checksum
	}
	bounds, at := []int64{0}, skip(6, 1)
	if startsWith(stream, "CSIS\x01") { // it has no byte of features
		at = skip(5, 1)
	}
	for first := true; startsWith(from(stream, at), marker); first = false {
		if !first {
			bounds = append(bounds, at)
		}
		at = skip(at+int64(len(marker)), 2)
	}
	return append(bounds, stream.Size())
}
