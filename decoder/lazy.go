package decoder

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/seek"
	"github.com/csiss/csiss/internal/match"
)

// lazySeconds is the length from which a song is read only where it is decoded.
const lazySeconds = 20

// lazyIndex finds segments when they are asked for. A stream that has one takes itself to be sound.
// At the first sign that it is not, the work goes to the same stream read in full, which knows about damage.
type lazyIndex struct {
	lock  sync.Mutex
	found map[int]entry
	full  *Stream // once there has been need of it

	opening  sync.Mutex
	openFull func(ctx context.Context) (*Stream, error)
}

// openLazily opens a long stream, or a song with one, by its two ends. It reports false for anything else.
func (s *Stream) openLazily(ctx context.Context, file *io.SectionReader, isBare bool) bool {
	data := file
	if !isBare {
		found, _ := container.Read(file)
		if data = found.Stream; data == nil {
			return false
		}
	}
	reader, err := bitstream.NewReader(io.NewSectionReader(data, 0, data.Size()))
	if err != nil || reader.Header.OpenEnded() || reader.Header.Seconds() < lazySeconds {
		return false
	}
	opened := Stream{name: s.name, inMemory: s.inMemory, header: reader.Header, lazy: &lazyIndex{found: map[int]entry{}}}
	if opened.keep(data, reader.Size()) != nil {
		return false
	}
	if last := opened.locate(reader.Header.Segments-1, reader.Header.Segments); last == nil || last[0].offset+last[0].size != data.Size() {
		return false
	}
	if !isBare && !opened.openAudioLazily(ctx, file) {
		return false
	}
	opened.lazy.openFull = func(ctx context.Context) (*Stream, error) {
		full := &Stream{name: s.name, inMemory: s.inMemory, isLong: true}
		return full.load(ctx, io.NewSectionReader(file.Outer()))
	}
	opened.isLong = true
	*s = opened
	return true
}

func (s *Stream) openAudioLazily(ctx context.Context, file *io.SectionReader) bool {
	if !s.inMemory {
		s.embedded = audio.ClipOnDemand(s.name, file)
	}
	if s.embedded == nil {
		if _, err := container.IndexPackets(file); err != container.ErrUncompressed {
			return false
		}
		if _, err := s.openEmbedded(ctx, io.NewSectionReader(file.Outer())); err != nil || s.broken != nil {
			s.Close()
			return false
		}
		return true
	}
	s.closers = append(s.closers, s.embedded)
	return true
}

// locate returns the segments from first up to end, or nil unless all are sound.
func (s *Stream) locate(first, end int) (entries []entry) {
	s.lazy.lock.Lock()
	defer s.lazy.lock.Unlock()
	for index := first; index < end; index++ {
		if _, found := s.lazy.found[index]; !found {
			s.readUpTo(index, end)
		}
		e, found := s.lazy.found[index]
		if !found {
			return nil
		}
		entries = append(entries, e)
	}
	return entries
}

// readUpTo notes the segments from first up to end, until one is lost.
func (s *Stream) readUpTo(first, end int) {
	before, found := s.lazy.found[first-1]
	offset := before.offset + before.size
	if !found {
		size, count := s.data.Size(), int64(s.header.Segments)
		offset = seek.Before(int64(first), seek.Mark{Offset: int64(len(s.head))}, seek.Mark{Offset: size, Key: count}, 3*size/count, func(offset int64) (index int64, found bool) {
			s.readFrom(offset, func(e entry) bool {
				index, found = int64(e.index), true
				return false
			})
			return index, found
		})
	}
	s.readFrom(offset, func(e entry) bool {
		previous, found := s.lazy.found[e.index-1]
		if e.index > first && (!found || previous.offset+previous.size != e.offset) {
			return false
		}
		s.lazy.found[e.index] = e
		return e.index+1 < end
	})
}

// readFrom gives each sound segment from an offset on to take, until that returns false.
func (s *Stream) readFrom(offset int64, take func(entry) bool) {
	reader, err := bitstream.NewReader(io.MultiReader(bytes.NewReader(s.head), io.NewSectionReader(s.data, offset, s.data.Size()-offset)))
	for err == nil || errors.As(err, new(*bitstream.DamageError)) {
		var segment *bitstream.Segment
		at := reader.Size()
		if segment, err = reader.Next(); err == nil && !take(entry{segment.Index, offset + at - int64(len(s.head)), reader.Size() - at, probeOf(segment).Power()}) {
			return
		}
	}
}

// inFull returns the stream as it is when all of it has been read, and its audio decoded.
func (s *Stream) inFull(ctx context.Context) (*Stream, error) {
	if s.lazy == nil {
		return s, nil
	}
	s.lazy.opening.Lock()
	defer s.lazy.opening.Unlock()
	if full := s.known(); full != s {
		return full, nil
	}
	full, err := s.lazy.openFull(ctx)
	if err == nil {
		s.lazy.lock.Lock()
		defer s.lazy.lock.Unlock()
		s.lazy.full, s.closers = full, append(s.closers, full)
	}
	return full, err
}

// known returns the stream in full if that has been read, and else s.
func (s *Stream) known() *Stream {
	if s.lazy == nil {
		return s
	}
	s.lazy.lock.Lock()
	defer s.lazy.lock.Unlock()
	return cmp.Or(s.lazy.full, s)
}

// serving returns a stream that knows all that a decode of the range has to.
func (s *Stream) serving(ctx context.Context, part Range) (*Stream, error) {
	if s = s.known(); s.lazy == nil {
		return s, nil
	}
	wanted := part.frames(s.header.SampleRate, s.header.Frames)
	if wanted.Start < 0 || wanted.Empty() || s.entries(s.around(wanted)) != nil {
		return s, nil
	}
	return s.inFull(ctx)
}

// around returns all that a decode of a span looks at.
func (s *Stream) around(wanted span) span {
	method := s.plainMethod()
	first, end := blocksIn(method, wanted.RoundOut(shareFrames).Intersect(s.whole()))
	return method.Extent(first).Hull(method.Extent(end - 1)).Widen(method.Reach()).Hull(method.Needs(first)).Hull(method.Needs(end - 1))
}

// ownClip returns the clip of full that stands for one of s.
func (s *Stream) ownClip(full *Stream, clip *audio.Clip) *audio.Clip {
	if clip == s.embedded {
		return full.embedded
	}
	return clip
}

// isOwn tells whether a clip seems to be the song that the stream was packed into.
func (s *Stream) isOwn(clip *audio.Clip, options Options) bool {
	return (clip == s.embedded || options.FollowMixture) && s.lastsAsLongAs(clip)
}

func (s *Stream) lastsAsLongAs(clip *audio.Clip) bool {
	const slack = 0.1 // seconds, for an encoder's padding
	return math.Abs(clip.Seconds()-s.header.Seconds()) < slack
}

// openingSurvey returns the probes of the louder half of the first 12 s that sound.
// They are enough for a song's own audio, and lie where a player begins.
func (s *Stream) openingSurvey() ([]match.Probe, error) {
	const seconds, quiet = 12, 1e-5 // a power, of -50 dB
	candidates := max(int(math.Round(seconds*float64(s.header.Segments)/s.header.Seconds())), 1)
	var loud []entry
	for index := 0; index < s.header.Segments && len(loud) < candidates; index++ {
		found := s.entries(s.frames(index, index+1))
		if len(found) == 0 && s.lazy != nil {
			break
		} else if len(found) > 0 && (found[0].power > quiet || loud != nil) {
			loud = append(loud, found[0])
		}
	}
	slices.SortStableFunc(loud, func(a, b entry) int { return cmp.Compare(b.power, a.power) })
	loud = slices.DeleteFunc(loud[:(len(loud)+1)/2], func(e entry) bool { return e.power <= quiet })
	if len(loud) == 0 {
		return nil, errors.New("no segment sounds")
	}
	slices.SortFunc(loud, func(a, b entry) int { return a.index - b.index })
	probes := make([]match.Probe, len(loud))
	for i, e := range loud {
		segment, err := s.segment(e)
		if err != nil {
			return nil, err
		}
		probes[i] = probeOf(segment)
	}
	return probes, nil
}

// prefetch has the embedded audio decoded where a range starts, while the caller aligns it elsewhere. Call wait afterwards.
func (s *Stream) prefetch(part Range) (wait func()) {
	var group sync.WaitGroup
	if wanted := part.frames(s.header.SampleRate, s.header.Frames); wanted.Start > 0 && !wanted.Empty() {
		group.Go(func() {
			at := s.around(span{Start: wanted.Start, End: wanted.Start + 1}).Intersect(s.whole())
			at = s.frames(s.header.SegmentAt(at.Start), s.header.SegmentAt(at.End-1)+1)
			scale := float64(s.embedded.SampleRate) / float64(s.header.SampleRate)
			one := audio.NewBuffer(s.embedded.Channels, 1)
			for frame := at.Start - int64(s.header.SampleRate/20); frame < at.End; frame += int64(s.header.SampleRate/4 + 1) {
				_ = s.embedded.ReadAt(one, int64(scale*float64(frame))) // whoever needs the frames will meet the error
			}
		})
	}
	return group.Wait
}

// serving is [Stream.serving] for a song, which then has to be aligned again.
func (s *Song) serving(ctx context.Context, part Range) (*Song, error) {
	full, err := s.stream.serving(ctx, part)
	if err != nil || full == s.stream {
		return s, err
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	if s.full == nil {
		s.full, err = full.Align(ctx, s.stream.ownClip(full, s.mixture.clip), s.options)
	}
	return s.full, err
}

// explain follows an error in reading the embedded audio to the damage, which [Stream.Check] then knows too.
func (s *Song) explain(ctx context.Context, err error) error {
	if s.stream.lazy != nil && s.mixture.clip == s.stream.embedded {
		if full, _ := s.stream.inFull(ctx); full != nil && full.broken != nil {
			return full.broken
		}
	}
	return err
}
