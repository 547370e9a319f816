package container

import (
	"encoding/binary"
	"io"
	"iter"
	"slices"

	"github.com/csiss/csiss/internal/files/seek"
)

// In an Opus file the stream rides in the padding of the audio packets, which
// taggers never touch. Since version 1.5, libopus reads padding as a list of
// extensions and skips those that it does not know. It uses the IDs 124 and 126 itself.
const (
	pieceID     = 121<<1 | 1 // the low bit says that a size follows
	piecePrefix = "cs"       // in case another program takes the same ID

	opusChannelsAt = 9
	opusPreSkipAt  = 10
	opusFamilyAt   = 18
	opusStreamsAt  = 19
)

// A piece is some bytes of the stream.
type piece struct {
	offset int64
	data   []byte
}

func (p piece) end() int64 { return p.offset + int64(len(p.data)) }

func (p piece) extension() []byte {
	head := binary.AppendUvarint([]byte(piecePrefix), uint64(p.offset))
	return slices.Concat([]byte{pieceID}, lace(len(head)+len(p.data)), head, p.data)
}

// cutPiece returns the piece that padding starts with, and the rest of the padding.
func cutPiece(padding []byte) (p piece, rest []byte, found bool) {
	if len(padding) == 0 || padding[0] != pieceID {
		return p, padding, false
	}
	for rest = padding[1:]; len(rest) > 0 && rest[0] == 255; {
		rest = rest[1:]
	}
	if len(rest) == 0 {
		return p, padding, false
	}
	size := 255*(len(padding)-1-len(rest)) + int(rest[0])
	if rest = rest[1:]; size > len(rest) || !hasAt(rest[:size], 0, piecePrefix) {
		return p, padding, false
	}
	content := rest[len(piecePrefix):size]
	offset, used := binary.Uvarint(content)
	if used <= 0 || offset >= 1<<56 {
		return p, padding, false
	}
	return piece{int64(offset), content[used:]}, rest[size:], true
}

// hasSeveralStreams tells whether each Ogg packet holds several of Opus.
func (f *oggFile) hasSeveralStreams() bool {
	head := bytesAt(f.first.body, 0, opusStreamsAt+1)
	return len(head) > opusStreamsAt && head[opusFamilyAt] != 0 && head[opusStreamsAt] > 1
}

// takePiece returns a packet without its piece.
func takePiece(packet []byte, severalStreams bool) []byte {
	parsed, ok := parseOpusPacket(packet, severalStreams)
	if _, rest, found := cutPiece(parsed.padding); ok && found {
		parsed.padding = rest
		return parsed.bytes()
	}
	return packet
}

// paddedStream reads the stream out of the packets, wherever it is asked for.
type paddedStream struct {
	*oggFile
	severalStreams bool
	size           int64
}

// paddingStream returns nil unless the first audio page starts a stream. It reads only that page and the file's end.
func (f *oggFile) paddingStream() *io.SectionReader {
	s := &paddedStream{oggFile: f, severalStreams: f.hasSeveralStreams()}
	for page := range f.audioPages(f.audioAt) {
		if len(page.packets) == 0 {
			continue
		}
		if pieces := s.piecesOf(page); len(pieces) == 0 || pieces[0].offset != 0 {
			return nil
		}
		last, _ := f.lastAudioPage(func(page audioPage) bool { return s.piecesOf(page) != nil })
		for _, p := range s.piecesOf(last) {
			s.size = min(p.end(), f.file.Size())
		}
		return io.NewSectionReader(s, 0, s.size)
	}
	return nil
}

func (s *paddedStream) piecesOf(page audioPage) (pieces []piece) {
	for _, packet := range page.packets {
		parsed, _ := parseOpusPacket(packet, s.severalStreams)
		if p, _, found := cutPiece(parsed.padding); found {
			pieces = append(pieces, p)
		}
	}
	return pieces
}

func (s *paddedStream) pieces(at int64) iter.Seq[piece] {
	return func(yield func(piece) bool) {
		for page := range s.audioPages(at) {
			for _, p := range s.piecesOf(page) {
				if !yield(p) {
					return
				}
			}
		}
	}
}

// ReadAt gives zeros for the pieces of a damaged page. The stream's own checksums then tell what is lost.
func (s *paddedStream) ReadAt(dst []byte, offset int64) (int, error) {
	start := seek.Before(offset, seek.Mark{Offset: s.audioAt}, seek.Mark{Offset: s.file.Size(), Key: s.size}, oggReach, func(at int64) (int64, bool) {
		for p := range s.pieces(at) {
			return p.offset, true
		}
		return 0, false
	})
	clear(dst)
	end, reached := offset+int64(len(dst)), offset
	for p := range s.pieces(start) {
		if p.end() > offset && p.offset < end {
			copy(dst[max(p.offset-offset, 0):], p.data[max(offset-p.offset, 0):])
		}
		if reached = max(reached, p.end()); reached >= end {
			return len(dst), nil
		}
	}
	// The last piece was there when the file was opened, so either reading has failed or the offsets are false.
	return int(reached - offset), io.EOF
}
