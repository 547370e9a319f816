package container

import (
	"bufio"
	"io"
	"iter"
	"math"
	"sync"

	"github.com/csiss/csiss/internal/files/mp3"
)

// mp3Frames is where the frames of an MP3 file lie.
type mp3Frames struct {
	first  mp3.Header
	tag    mp3.Tag
	tagAt  int64             // in the file's audio; any junk comes before
	tagged []byte            // the frame that holds the tag; nil if there is none
	data   *io.SectionReader // from the first frame of audio on
	count  int64
	varies bool // the bit rate

	lock    sync.Mutex
	offsets []int64 // of each frame that has been passed, and of their end, where the bit rate varies
}

// findFrames reads every header only if the bit rate varies, and the audio is not known to be whole.
func findFrames(audio *io.SectionReader, whole bool) (*mp3Frames, bool) {
	head := bytesAt(audio, 0, 32<<10)
	at := mp3.Find(head)
	if at < 0 {
		return nil, false
	}
	f := &mp3Frames{tagAt: int64(at)}
	f.first, _ = mp3.ParseHeader(head[at:])
	frame := head[at:min(at+f.first.Size, len(head))]
	if tag, ok := mp3.ParseTag(frame, f.first); ok {
		f.tag, f.tagged, at = tag, frame, at+len(frame)
	}
	if h, ok := mp3.ParseHeader(head[at:]); ok && h.SampleRate == f.first.SampleRate {
		f.first = h
	}
	f.data, f.count = from(audio, int64(at)), f.tag.Frames
	if f.isConstant() {
		return f, true
	}
	if f.varies, f.offsets = true, []int64{0}; !whole || !f.tag.Gapless || f.count == 0 {
		f.follow(math.MaxInt64)
		f.count = int64(len(f.offsets) - 1)
	}
	return f, true
}

// follow goes from frame to frame up to one of them, as it must where their sizes vary.
func (f *mp3Frames) follow(index int64) (at int64, found bool) {
	f.lock.Lock()
	defer f.lock.Unlock()
	if at = f.offsets[len(f.offsets)-1]; index >= int64(len(f.offsets)) {
		for frame := range f.read(at) {
			at += int64(len(frame))
			if f.offsets = append(f.offsets, at); index < int64(len(f.offsets)) {
				break
			}
		}
	}
	if index >= int64(len(f.offsets)) {
		return at, false
	}
	return f.offsets[index], true
}

// isConstant tells whether the tag's count of frames like the first fills the file, with one where it should be at either end.
func (f *mp3Frames) isConstant() bool {
	if f.count < 2 || math.Abs(float64(f.count)*f.first.MeanSize()-float64(f.data.Size())) > 2 {
		return false
	}
	_, second := f.offset(1)
	_, last := f.offset(f.count - 1)
	return second && last
}

// offset returns where a frame starts.
func (f *mp3Frames) offset(index int64) (at int64, found bool) {
	if f.varies {
		return f.follow(index)
	}
	// Encoders differ in which frames get the odd byte.
	const slack = 2
	at = max(int64(float64(index)*f.first.MeanSize())-slack, 0)
	near := bytesAt(f.data, at, 2*slack+4)
	for i := range near {
		if h, ok := f.first.Next(near[i:]); ok && h.MeanSize() == f.first.MeanSize() {
			return at + int64(i), true
		}
	}
	return at + slack, false
}

// read gives the frames from an offset on, each valid until the next.
func (f *mp3Frames) read(at int64) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for in := bufio.NewReaderSize(from(f.data, at), 32<<10); ; {
			head, _ := in.Peek(4)
			h, ok := f.first.Next(head)
			if !ok || h.Size < 4 {
				return
			}
			frame, err := in.Peek(h.Size)
			if err != nil || !yield(frame) {
				return
			}
			in.Discard(h.Size)
		}
	}
}

func (f *mp3Frames) seconds() float64 {
	return float64(f.count*int64(f.first.Frames)) / float64(f.first.SampleRate)
}

func (p *Packets) indexMP3(file *mp3File) error {
	f, ok := findFrames(file.audio, file.endsInStream)
	if !ok && file.audio.Size() < mp3.MaxFrameSize {
		return errNoAudio
	} else if !ok {
		return errOtherCodec
	}
	size := int64(f.first.Frames)
	p.Kind, p.SampleRate, p.Channels, p.longest = MP3, f.first.SampleRate, f.first.Channels, size
	// A frame's data may start in the 511 bytes before it, and it overlaps the frame before.
	// The smallest frames of MPEG-1 hold 60 of those bytes, and those of MPEG-2 hardly any.
	if p.preroll, p.settle = 12*size, 12*size; p.SampleRate < 32000 {
		p.settle = 256 * size
	}
	p.Frames = f.count * size
	p.Whole = !f.varies || file.endsInStream && f.tag.Gapless || f.offsets[f.count] == f.data.Size() && (f.tag.Frames == 0 || f.count == f.tag.Frames)
	if tag := gaplessOf(file.tag.items).CompleteMP3(f.tag, f.first); tag.Gapless {
		p.delay = tag.Delay + mp3.DecoderDelay
		if p.Frames -= p.delay; tag.Frames > 0 {
			p.Frames, p.Whole = min(p.Frames, tag.Frames*size-tag.Delay-tag.Padding), p.Whole && f.count == tag.Frames
		}
	}
	p.begin = concatenating(nil)
	p.from = func(frame int64) iter.Seq[packet] {
		return func(yield func(packet) bool) {
			index := min(frame/size, f.count)
			at, found := f.offset(index)
			for data := range f.read(at) {
				if index++; !found || !yield(packet{data, (index - 1) * size, index * size}) {
					return
				}
			}
		}
	}
	return nil
}
