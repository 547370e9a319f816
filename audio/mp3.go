package audio

import (
	"errors"
	"fmt"
	"io"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/mp3"
)

type mp3Source struct {
	in       *input
	header   mp3.Header // the latest
	decoder  mp3.Decoder
	position int64 // in the decoder's output
	// The audio is [start, end) of the decoder's output, which ends at total. Both are 0 if unknown.
	start, end, total int64
	tagged            bool
	frame             []byte
	block             [][]float32
}

func (r *Reader) openMP3(in *input, gapless container.Gapless) error {
	head, _ := in.peek(peekLimit) // identify has seen this succeed
	start := mp3.Find(head)
	h, _ := mp3.ParseHeader(head[start:])
	tag, tagged := mp3.ParseTag(head[start:min(start+h.Size, len(head))], h)
	tag = gapless.CompleteMP3(tag, h)
	if tagged {
		start += h.Size
	}
	if err := in.skip(int64(start)); err != nil {
		return err
	}
	s := &mp3Source{in: in, header: h, tagged: tagged, block: NewBuffer(h.Channels, h.Frames)}
	r.Info = Info{SampleRate: h.SampleRate, Channels: h.Channels, Frames: -1, Container: MP3, Encoding: Compressed}
	r.expected = -1
	if tag.Gapless {
		s.start = tag.Delay + mp3.DecoderDelay
	}
	if tag.Gapless && tag.Frames > 0 {
		s.total = tag.Frames * int64(h.Frames)
		s.end = max(s.start, s.total-max(tag.Padding-mp3.DecoderDelay, 0))
		r.Frames, r.expected = s.end-s.start, s.end-s.start
	} else if tag.Frames > 0 { // other encoders may count the tag's own frame
		r.expected = (tag.Frames - 1) * int64(h.Frames)
	}
	r.source = s
	return nil
}

// openBareMP3 reads frames that were cut out of a file. Each gives its samples, if only silence.
func (r *Reader) openBareMP3(in *input) error {
	head, _ := in.peek(peekLimit)
	h, ok := mp3.ParseHeader(head)
	if !ok {
		return errHeaderCut
	}
	r.Info = Info{SampleRate: h.SampleRate, Channels: h.Channels, Frames: -1, Container: MP3, Encoding: Compressed}
	r.source = &mp3Source{in: in, header: h, tagged: true, block: NewBuffer(h.Channels, h.Frames)}
	return nil
}

func (s *mp3Source) next() ([][]float32, error) {
	err := s.decode()
	if err == io.EOF || err == io.ErrUnexpectedEOF {
		return nil, err
	} else if err != nil {
		return nil, fmt.Errorf("cannot read MP3 at %.3f s: %w", float64(max(s.position-s.start, 0))/float64(s.header.SampleRate), err)
	}
	n := int64(s.header.Frames)
	from, to := min(max(s.start-s.position, 0), n), n
	if s.total > 0 {
		if s.position > s.total+n { // a stray frame or two is only padding
			return nil, errors.New("the MP3 holds more audio than its header says, as joined files do; rewrite it with 'ffmpeg -i IN -c copy OUT.mp3'")
		}
		to = min(max(s.end-s.position, from), n)
	}
	s.position += n
	return Slice(s.block, int(from), int(to)), nil
}

// decode fills the block from the next frame. Those that a cut has left without their
// main data are dropped, as the standard's decoder does, unless a tag has counted them.
func (s *mp3Source) decode() error {
	for {
		if err := s.readFrame(); err != nil {
			return err
		}
		switch err := s.decoder.Decode(s.block, s.frame, s.header); {
		case err == nil && s.header.Channels < len(s.block):
			copy(s.block[1], s.block[0])
			return nil
		case err != mp3.ErrCutHead:
			return err
		case s.tagged:
			return nil // the block is still silent
		}
	}
}

// readFrame passes over the tags between two joined files, but never hunts for a
// frame: that would take a damaged file for a whole one.
func (s *mp3Source) readFrame() error {
	const id3v1Size = 128
	for afterTag := false; ; afterTag = true {
		if err := s.in.skipID3(); err == errHeaderCut { // only a tag is cut
			return io.EOF
		} else if err != nil {
			return err
		}
		head, err := s.in.peek(16)
		if err != nil {
			return err
		}
		h, ok := s.header.Next(head)
		switch _, isHeader := mp3.ParseHeader(head); {
		case ok && h.Channels <= len(s.block):
			s.header, s.frame = h, resize(s.frame, h.Size)
			_, err = io.ReadFull(s.in, s.frame)
			return err
		case ok || isHeader:
			return errors.New("the sample rate or the channels change within the file; convert it with ffmpeg first")
		case !afterTag && hasAt(head, 0, "TAG") && s.in.skip(id3v1Size) == nil:
		case mp3.IsTrailingTag(head):
			return io.EOF
		default:
			return s.checkRest()
		}
	}
}

// checkRest reads what follows the last frame. That may be anything but more
// frames: to skip to those would shift the rest of the audio in time.
func (s *mp3Source) checkRest() error {
	gap := s.in.position
	for {
		data, err := s.in.peek(peekLimit)
		if err != nil {
			return err
		}
		if at := mp3.Find(data); at > 0 || at == 0 && len(data) == peekLimit {
			return fmt.Errorf("the file is damaged: its frames break off at byte %d and resume later", gap)
		}
		if len(data) <= peekLimit/2 {
			return io.EOF
		}
		if err := s.in.skip(peekLimit / 2); err != nil {
			return err
		}
	}
}
