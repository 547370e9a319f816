package container

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"iter"
)

// ErrUncompressed is the error of [IndexPackets] for WAV and AIFF, which can be read anywhere as they are.
var ErrUncompressed = errors.New("the audio is not in packets")

var errOtherCodec = errors.New("a browser can be given only WAV, AIFF, FLAC, MP3, AAC-LC and Opus; convert the audio to one of them")

// Packets finds a compressed file's audio by its time. Any stretch can be cut
// out as a file of its own, and only that stretch of the file is read.
type Packets struct {
	Kind                 Kind
	SampleRate, Channels int
	Bits                 int // of FLAC
	// Frames is the length, less what the encoder added at each end. Of a file that is cut, it is what is left.
	Frames int64
	// Whole says that the file ends as it should. Damage before its end is found only by reading there.
	Whole bool

	source  *checkedReader
	delay   int64 // frames before the audio's first
	preroll int64 // frames after which a decoder that starts in mid-file is as good as one that did not
	settle  int64 // and after which it gives the very same samples
	longest int64 // frames of a packet
	// from gives the packets in order, up to any damage. The first starts at or before a frame of the decoder's output.
	from func(frame int64) iter.Seq[packet]
	// begin starts a file. The function that it returns writes the next packet.
	begin func(file *bytes.Buffer) (add func(one packet, last bool))
	// remembers tells whether a packet's samples depend on all that came before. It may be nil.
	remembers func(data []byte) bool
}

type packet struct {
	data       []byte
	start, end int64 // in the decoder's output
}

// IndexPackets reads the structure of a FLAC, MP3, M4A or Opus file, from its two ends where the format allows.
func IndexPackets(file *io.SectionReader) (*Packets, error) {
	p := &Packets{source: &checkedReader{file: file}}
	_, body, err := parse(io.NewSectionReader(p.source, 0, file.Size()))
	switch f := body.(type) {
	case *flacFile:
		err = p.indexFLAC(f)
	case *mp3File:
		err = p.indexMP3(f)
	case *mp4File:
		err = p.indexAAC(f)
	case *oggFile:
		err = cmp.Or(p.indexOpus(f), err)
	case *riffFile:
		err = ErrUncompressed
	}
	if err = cmp.Or(p.source.firstError(), err); err != nil {
		return nil, err
	}
	if p.Frames <= 0 || p.Frames > 1<<40 || p.SampleRate == 0 || p.Channels == 0 {
		return nil, errNoAudio
	}
	return p, nil
}

var errNoAudio = errors.New("the file is truncated or damaged: it holds no audio")

// covering gives the packets from the one that holds a frame of the decoder's output. It gives none if that one is lost.
func (p *Packets) covering(frame int64) iter.Seq[packet] {
	frame = max(frame, 0)
	return func(yield func(packet) bool) {
		begun := false
		for one := range p.from(frame) {
			if !begun && one.end <= frame {
				continue
			}
			if !begun && one.start > frame || !yield(one) {
				return
			}
			begun = true
		}
	}
}

// damagedAt returns why there is no packet for a frame of the decoder's output.
func (p *Packets) damagedAt(frame int64) error {
	return cmp.Or(p.source.firstError(), fmt.Errorf("the file is damaged: its audio breaks off near %.1f s", float64(max(frame-p.delay, 0))/float64(p.SampleRate)))
}

// Excerpt is a stretch of audio as a file of its own, for a decoder that takes only whole files.
type Excerpt struct {
	File []byte
	// End is the frame at which it ends. Decoders differ in what they drop at a file's start, so count from here.
	End int64
	// Fewest is how many frames any decoder gives of it, unless it is damaged.
	Fewest int64
}

// Excerpt returns the frames from start up to end, and some on either side. It needs 0 ≤ start < end ≤ Frames.
func (p *Packets) Excerpt(start, end int64) (Excerpt, error) {
	// A decoder may not recognise a format from only one or two packets.
	const fewestPackets = 8
	var file bytes.Buffer
	add, first, reached := p.begin(&file), int64(-1), start+p.delay
	for one := range p.covering(min(start-p.preroll, end-fewestPackets*p.longest) + p.delay) {
		if first < 0 {
			first = one.start
		}
		reached = one.end
		last := reached >= end+p.delay
		if add(one, last); last {
			return Excerpt{file.Bytes(), reached - p.delay, reached - first - p.preroll}, nil
		}
	}
	return Excerpt{}, p.damagedAt(reached)
}

// Rest is the audio from some frame to the end, as a file that is made while it is read. Close it.
type Rest struct {
	// Start is the frame that a decoder's first stands for, if it drops none. It is negative in an encoder's delay.
	Start int64

	packets *Packets
	next    func() (packet, bool)
	stop    func()
	add     func(one packet, last bool)
	reached int64
	file    bytes.Buffer
}

// Rest starts early enough that, from the given frame on, a decoder gives the samples that it would of the whole file.
func (p *Packets) Rest(frame int64) (*Rest, error) {
	start := frame + p.delay - p.settle
	if p.remembers != nil && start > 0 {
		const sampleSeconds = 4
		for one := range p.covering(start) {
			if p.remembers(one.data) {
				start = 0
			}
			if start == 0 || one.end > start+sampleSeconds*int64(p.SampleRate) {
				break
			}
		}
	}
	r := &Rest{packets: p, reached: frame + p.delay}
	r.next, r.stop = iter.Pull(p.covering(start))
	r.add = p.begin(&r.file)
	first, err := r.advance()
	if err != nil {
		r.stop()
		return nil, err
	}
	r.Start = first.start - p.delay
	return r, nil
}

func (r *Rest) ended() bool { return r.reached >= r.packets.Frames+r.packets.delay }

func (r *Rest) advance() (packet, error) {
	one, ok := r.next()
	if !ok {
		return one, r.packets.damagedAt(r.reached)
	}
	one.end = min(one.end, r.packets.Frames+r.packets.delay)
	r.reached = one.end
	r.add(one, r.ended())
	return one, nil
}

func (r *Rest) Read(dst []byte) (int, error) {
	for r.file.Len() < len(dst) && !r.ended() {
		if _, err := r.advance(); err != nil && r.file.Len() == 0 {
			return 0, err
		} else if err != nil {
			break
		}
	}
	return r.file.Read(dst)
}

// Close ends the search for packets.
func (r *Rest) Close() error {
	r.stop()
	return nil
}

// concatenating returns the begin of a format whose packets simply follow a header.
func concatenating(header []byte) func(*bytes.Buffer) func(packet, bool) {
	return func(file *bytes.Buffer) func(packet, bool) {
		file.Write(header)
		return func(one packet, _ bool) { file.Write(one.data) }
	}
}
