package container

import (
	"cmp"
	"errors"
	"io"
	"sort"

	"github.com/csiss/csiss/internal/files/flac"
)

// ErrUncompressed is the error of [IndexPackets] for WAV and AIFF, which can be read anywhere as they are.
var ErrUncompressed = errors.New("the audio is not in packets")

var errOtherCodec = errors.New("a browser can be given only WAV, AIFF, FLAC, MP3, AAC-LC and Opus; convert the audio to one of them")

// Packets is where a compressed file's audio lies. From it, any stretch can be
// cut out as a file of its own, for a decoder that takes only whole files.
type Packets struct {
	SampleRate, Channels int
	// Frames is the length, less what the encoder added at each end. Of a damaged file, it is what comes before the damage.
	Frames int64

	data    *io.SectionReader // in which the packets lie
	list    []packet
	delay   int64 // frames before the audio's first
	preroll int64 // frames that a decoder needs to settle, when it starts in mid-file
	wrap    func(packets []packet) []byte
}

type packet struct {
	at, size   int64
	start, end int64 // in the decoder's output
}

// IndexPackets reads the structure of a FLAC, MP3, M4A or Opus file, and decodes nothing.
func IndexPackets(file *io.SectionReader) (*Packets, error) {
	source := &checkedReader{file: file}
	_, body, err := parse(io.NewSectionReader(source, 0, file.Size()))
	p := &Packets{Frames: -1}
	switch f := body.(type) {
	case *flacFile:
		err = p.indexFLAC(f)
	case *mp3File:
		err = p.indexMP3(f.audio)
	case *mp4File:
		err = p.indexAAC(f, file)
	case *oggFile:
		err = p.indexOpus(f)
	case *riffFile:
		err = ErrUncompressed
	}
	if err = cmp.Or(source.firstError(), err); err != nil {
		return nil, err
	}
	if present := p.end() - p.delay; p.Frames < 0 || p.Frames > present {
		p.Frames = present
	}
	if p.Frames <= 0 || p.SampleRate == 0 || p.Channels == 0 {
		return nil, errors.New("the file is truncated or damaged: it holds no audio")
	}
	return p, nil
}

func (p *Packets) end() int64 {
	if len(p.list) == 0 {
		return 0
	}
	return p.list[len(p.list)-1].end
}

func (p *Packets) add(at, size int64, frames int) {
	p.list = append(p.list, packet{at, size, p.end(), p.end() + int64(frames)})
}

// Excerpt is a stretch of audio as a file of its own.
type Excerpt struct {
	File []byte
	// End is the frame at which it ends. Decoders differ in what they drop at a file's start, so count from here.
	End int64
	// Fewest is how many frames any decoder gives of it, unless it is damaged.
	Fewest int64
}

// Excerpt returns the frames from start up to end, and some on either side. It needs 0 ≤ start < end ≤ Frames.
func (p *Packets) Excerpt(start, end int64) Excerpt {
	first := sort.Search(len(p.list), func(i int) bool { return p.list[i].end > start+p.delay-p.preroll })
	last := sort.Search(len(p.list), func(i int) bool { return p.list[i].end >= end+p.delay })
	// A decoder may not recognise a format from only one or two packets.
	const fewestPackets = 8
	first = max(min(first, last+1-fewestPackets), 0)
	return Excerpt{p.wrap(p.list[first : last+1]), p.list[last].end - p.delay, p.list[last].end - p.list[first].start - p.preroll}
}

func (p *Packets) load(one packet) []byte { return bytesAt(p.data, one.at, one.size) }

// concatenate appends the packets to a file's header.
func (p *Packets) concatenate(header []byte, packets []packet) []byte {
	for _, packet := range packets {
		header = append(header, p.load(packet)...)
	}
	return header
}

func (p *Packets) indexFLAC(f *flacFile) error {
	if len(f.blocks) == 0 || f.blocks[0].Size() != 4+flac.StreamInfoSize {
		return errors.New("the file is damaged: it does not start with a STREAMINFO block")
	}
	body := make([]byte, flac.StreamInfoSize)
	copy(body, bytesAt(f.blocks[0], 4, flac.StreamInfoSize))
	info := flac.ParseStreamInfo(body)
	p.SampleRate, p.Channels, p.data = info.SampleRate, info.Channels, f.audio

	// An excerpt has another length and checksum, which are the last 36 and 128 bits. Zeros say that they are unknown.
	body[13] &= 0xF0
	clear(body[14:])
	p.wrap = func(packets []packet) []byte {
		return p.concatenate(load(join(text(flacMagic), makeBlock(blockLast, literal(body)))), packets)
	}
	err := flac.Scan(from(f.audio, 0), info, func(offset int64, frames int) {
		if last := len(p.list) - 1; last >= 0 {
			p.list[last].size = offset - p.list[last].at
		}
		p.add(offset, f.audio.Size()-offset, frames)
	})
	if p.end() < info.Frames { // the last packet is cut, or runs on into damage
		p.list = p.list[:max(len(p.list)-1, 0)]
	}
	return err
}
