// Package parts gives the player's page a song in parts of some seconds: its
// mixture, its stems and their waveforms. The same code runs in the browser, as
// WebAssembly, and in the server. web/types.d.ts has the page's view of it.
package parts

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/files/container"
)

const (
	// A segment's first 0.05 s also need the segment before; see [decoder.Stream.Segments].
	overlapSeconds = 0.05
	// A codec may drop this much at the end of a file that is whole.
	trimSeconds = 0.1
)

// TooHeavy says why a browser is not given a cs stream to decode.
const TooHeavy = "its stems are in a cs stream, whose decoder learns a model of the song, and is too slow for a browser. " +
	"Open it with 'csiss play', which decodes it natively, or make a new file with 'csiss pack'"

// ErrNoStems is the error for ordinary audio. It follows the file's name.
var ErrNoStems = errors.New("has no stems in it. Make a song file that has them with 'csiss pack'")

// Song is a stream that is being played. Its methods are for one goroutine at a time,
// but for [Song.Mixture], which may be called beside them.
type Song struct {
	Description
	Stream *decoder.Stream
	Tags   *container.Tags // never nil
	// Store, if not nil, keeps the parts that have been decoded.
	Store Store

	embedded bool // the stream came in the mixture's file
	lossy    bool // that file is a packed song in a lossy format
	checked  bool // all of the stream has been searched for damage
	source   File // of the mixture
	file     *audio.Clip
	mixture  *audio.Clip // the file at the stream's sample rate
	options  decoder.Options
	aligned  *decoder.Song
	refusal  error // of the mixture: searching again would take as long, and end the same
}

// Description is what the page shows of a song, and what it needs to ask for parts.
type Description struct {
	Title      string              `json:"title"`
	Artist     string              `json:"artist"`
	CoverType  string              `json:"coverType"` // the media type of the cover, or empty if there is none
	SampleRate int                 `json:"sampleRate"`
	Channels   int                 `json:"channels"`
	Frames     int64               `json:"frames"`
	Stems      []Stem              `json:"stems"`
	Chapters   []container.Chapter `json:"chapters"`
	Bounds     []int64             `json:"bounds"` // part i is the frames from Bounds[i] up to Bounds[i+1]
	Loss
}

// Loss is what is known so far of a file's damage.
type Loss struct {
	Damage    string `json:"damage"`              // in words, or empty
	Estimated []Span `json:"estimated,omitempty"` // where the stems are only estimated, and each may hold some of another
}

// Span is the frames from Start up to End.
type Span struct {
	Start int64 `json:"start"`
	End   int64 `json:"end"`
}

// Stem is one fader's worth. It is played at the song's sample rate and length.
type Stem struct {
	Name     string `json:"name"`
	Channels int    `json:"channels"`
	// Its own file has this rate and length, as csiss-dec writes it.
	SampleRate int   `json:"sampleRate"`
	Frames     int64 `json:"frames"`
}

// File is a file's contents, and its name for messages.
type File struct {
	Name string
	Data *io.SectionReader
	// Embedded marks a stream that came in the audio file that is played.
	Embedded bool
}

// Stream returns the stream that the file is, or holds.
func (f File) Stream() (File, error) {
	head := make([]byte, len(bitstream.Magic))
	if n, _ := f.Data.ReadAt(head, 0); string(head[:n]) == bitstream.Magic {
		return f, nil
	}
	switch found, err := container.Read(f.Data); {
	case found.Stream != nil && found.Stream.Size() > 0:
		return File{Name: f.Name, Data: found.Stream, Embedded: true}, nil
	case err != nil:
		return File{}, fmt.Errorf("%s: %w", f.Name, err)
	case found.StreamLost:
		return File{}, fmt.Errorf("%s has lost its stems: a program has rewritten it without them. Get a new copy", f.Name)
	}
	return File{}, fmt.Errorf("%s %w", f.Name, ErrNoStems)
}

// Open takes a song's tags from its audio file, and checks its stream. The song
// can be described, but needs [Song.Attach] before it is decoded.
func Open(ctx context.Context, source, stream File) (*Song, error) {
	opened, err := decoder.NewStreamAt(ctx, stream.Name, stream.Data, stream.Data.Size())
	if err != nil {
		return nil, err
	}
	// Checking more than its ends would read all of a long stream, which may not have arrived.
	format := opened.Song()
	start, end := decoder.Range{To: 1 / float64(format.SampleRate)}, decoder.Range{From: float64(format.Frames-1) / float64(format.SampleRate)}
	if err := opened.Check(decoder.Options{Range: start, Salvage: true}); err != nil {
		return nil, err
	}
	s := &Song{Stream: opened, source: source}
	s.SampleRate, s.Channels, s.Frames, s.Bounds = format.SampleRate, format.Channels, format.Frames, bounds(opened)
	for _, stem := range opened.Stems() {
		s.Stems = append(s.Stems, Stem{stem.Name, stem.Channels, stem.SampleRate, stem.Frames})
	}
	if opened.Check(decoder.Options{Range: start}) != nil || opened.Check(decoder.Options{Range: end}) != nil {
		s.FindDamage()
	}
	found, _ := container.Read(source.Data) // tags are not worth an error
	s.lossy = found.Stream != nil && audio.Container(found.Kind).Lossy()
	s.setTags(cmp.Or(found.Tags, new(container.Tags)))
	s.embedded = stream.Embedded
	return s, nil
}

// FindDamage reads all of the stream, and notes any damage. From then on, the stems there are estimated.
func (s *Song) FindDamage() {
	if s.checked {
		return
	}
	s.checked = true
	if err := s.Stream.Check(decoder.Options{}); err != nil {
		s.Damage = strings.TrimSpace(s.Damage + "\n" + err.Error() + ". The stems there are only estimated, so that passage is silent while one is muted.")
		s.options.Salvage, s.aligned, s.refusal = true, nil, nil
		s.findEstimated()
	}
}

// findEstimated probes the damaged parts, and notes what is lost with a step to spare on either side.
func (s *Song) findEstimated() {
	rate, step := float64(s.SampleRate), int64(2*overlapSeconds*float64(s.SampleRate))
	for part := range s.Count() {
		if s.Stream.Check(decoder.Options{Range: s.seconds(part)}) == nil {
			continue
		}
		for at := s.Bounds[part]; at < s.Bounds[part+1]; at += step {
			if s.Stream.Check(decoder.Options{Range: decoder.Range{From: float64(at) / rate, To: float64(at+step) / rate}}) == nil {
				continue
			}
			if last := len(s.Estimated) - 1; last < 0 || s.Estimated[last].End < at-step {
				s.Estimated = append(s.Estimated, Span{Start: at - step})
			}
			s.Estimated[len(s.Estimated)-1].End = at + 2*step
		}
	}
}

// bounds cuts at each segment. Its overlap is a part of its own, so that a seek costs one segment and not two.
func bounds(stream *decoder.Stream) (frames []int64) {
	rate := float64(stream.Song().SampleRate)
	for i, segment := range stream.Segments() {
		frames = append(frames, int64(math.Round(segment.From*rate)))
		if i > 0 && stream.Method() != bitstream.CS && segment.To > segment.From+2*overlapSeconds {
			frames = append(frames, int64(math.Ceil((segment.From+overlapSeconds)*rate)))
		}
	}
	return append(frames, stream.Song().Frames)
}

func (s *Song) setTags(tags *container.Tags) {
	s.Tags, s.Chapters = tags, tags.Chapters()
	s.Title = cmp.Or(strings.Join(tags.Fields["TITLE"], ", "), strings.TrimSuffix(s.source.Name, path.Ext(s.source.Name)))
	s.Artist = strings.Join(tags.Fields["ARTIST"], ", ")
	if kind := container.ImageType(tags.Cover); strings.HasPrefix(kind, "image/") {
		s.CoverType = kind
	}
}

// Attach gives the song its mixture, and the options of its decodes.
func (s *Song) Attach(file *audio.Clip, options decoder.Options) (err error) {
	file.Name = s.source.Name
	if s.lossy { // the decoder then allows for what a codec drops
		file.Encoding = audio.Compressed
	}
	if seconds := float64(s.Frames) / float64(s.SampleRate); file.Seconds() < seconds-trimSeconds {
		s.Damage = strings.TrimSpace(fmt.Sprintf("%s\n%s: the audio breaks off at %.1f s of %.1f s.", s.Damage, s.source.Name, file.Seconds(), seconds))
	}
	// This also tells the decoder that the audio is the song's own, which it can align by the opening alone.
	options.FollowMixture = s.embedded
	// Only damage that the listener has been told of is mended.
	options.Salvage = s.Damage != ""
	s.file, s.options = file, options
	s.mixture, err = file.AtRate(s.SampleRate)
	return err
}

// Alignment is how the file differs from the sum of the stems.
type Alignment struct {
	Delay int64   `json:"delay"` // by how many frames it is later
	Gain  float64 `json:"gain"`  // the factor that brings the stems to its level
}

// Align finds the mixture's place and level, the first time that it is called.
func (s *Song) Align(ctx context.Context) (Alignment, error) {
	if s.aligned == nil && s.refusal == nil {
		s.aligned, s.refusal = s.Stream.Align(ctx, s.file, s.options)
	}
	if s.refusal != nil {
		return Alignment{}, s.refusal
	}
	found := Alignment{Delay: int64(math.Round(s.aligned.Delay())), Gain: s.aligned.Gain()}
	if s.embedded && s.lossy {
		found.Gain = 1
	}
	return found, nil
}

// toOwnLevel gives decoded stems the level that csiss-dec gives them. That follows only lossy audio.
func (s *Song) toOwnLevel(samples Samples) {
	if s.embedded && !s.lossy && s.aligned.Gain() != 1 {
		kernel.Scale(samples, samples, float32(1/s.aligned.Gain()))
	}
}

// Detach frees what [Song.Attach] and the decodes since have kept.
func (s *Song) Detach() { s.file, s.mixture, s.aligned = nil, nil, nil }
