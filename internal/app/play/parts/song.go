// Package parts gives the player's page a song in parts of some seconds: its
// mixture, its stems and their waveforms. The same code runs in the browser, as
// WebAssembly, and in the server. web/types.d.ts has the page's view of it.
package parts

import (
	"cmp"
	"context"
	"encoding/base64"
	"fmt"
	"io"
	"math"
	"path"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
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

// Song is a stream that is being played. Its methods are for one goroutine at a time,
// but for [Song.Mixture], which may be called beside them.
type Song struct {
	Description
	Stream *decoder.Stream

	source  File // of the mixture
	file    *audio.Clip
	mixture *audio.Clip // the file at the stream's sample rate
	options decoder.Options
	isLossy bool // and packed
	aligned *decoder.Song
	refusal error // of the mixture: searching again would take as long, and end the same
}

// Description is what the page shows of a song, and what it needs to ask for parts.
type Description struct {
	Title      string  `json:"title"`
	Artist     string  `json:"artist"`
	Cover      string  `json:"cover"` // a data URL, or empty
	SampleRate int     `json:"sampleRate"`
	Channels   int     `json:"channels"`
	Frames     int64   `json:"frames"`
	Stems      []Stem  `json:"stems"`
	Bounds     []int64 `json:"bounds"` // part i is the frames from Bounds[i] up to Bounds[i+1]
	Damage     string  `json:"damage"` // what the file has lost, or empty
}

// Stem is one fader's worth. It has the song's sample rate and length.
type Stem struct {
	Name     string `json:"name"`
	Channels int    `json:"channels"`
}

// File is a file's contents, and its name for messages.
type File struct {
	Name string
	Data *io.SectionReader
}

// Stream returns the stream that the file is, or holds.
func (f File) Stream() (File, error) {
	head := make([]byte, len(bitstream.Magic))
	if n, _ := f.Data.ReadAt(head, 0); string(head[:n]) == bitstream.Magic {
		return f, nil
	}
	switch found, err := container.Read(f.Data); {
	case found.Stream != nil && found.Stream.Size() > 0:
		return File{f.Name, found.Stream}, nil
	case err != nil:
		return File{}, fmt.Errorf("%s: %w", f.Name, err)
	case found.StreamLost:
		return File{}, fmt.Errorf("%s has lost its stems: a program has rewritten it without them. Get a new copy", f.Name)
	}
	return File{}, fmt.Errorf("%s has no stems in it. Make a song file that has them with 'csiss pack'", f.Name)
}

// Open takes a song's tags from its audio file, and checks its stream. The song
// can be described, but needs [Song.Attach] before it is decoded.
func Open(ctx context.Context, source, stream File) (*Song, error) {
	opened, err := decoder.NewStreamAt(ctx, stream.Name, stream.Data, stream.Data.Size())
	if err != nil {
		return nil, err
	}
	if err := opened.Check(decoder.Options{Salvage: true}); err != nil {
		return nil, err
	}
	format := opened.Song()
	s := &Song{Stream: opened, source: source}
	s.SampleRate, s.Channels, s.Frames, s.Bounds = format.SampleRate, format.Channels, format.Frames, bounds(opened)
	for _, stem := range opened.Stems() {
		s.Stems = append(s.Stems, Stem{stem.Name, stem.Channels})
	}
	if err := opened.Check(decoder.Options{}); err != nil {
		s.Damage = err.Error() + ". The stems there are only estimated."
	}
	found, _ := container.Read(source.Data) // tags are not worth an error
	s.isLossy = found.Stream != nil && audio.Container(found.Kind).Lossy()
	s.setTags(cmp.Or(found.Tags, new(container.Tags)))
	return s, nil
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
	s.Title = cmp.Or(strings.Join(tags.Fields["TITLE"], ", "), strings.TrimSuffix(s.source.Name, path.Ext(s.source.Name)))
	s.Artist = strings.Join(tags.Fields["ARTIST"], ", ")
	if kind := container.ImageType(tags.Cover); strings.HasPrefix(kind, "image/") {
		s.Cover = "data:" + kind + ";base64," + base64.StdEncoding.EncodeToString(tags.Cover)
	}
}

// Attach gives the song its mixture, and the options of its decodes.
func (s *Song) Attach(file *audio.Clip, options decoder.Options) (err error) {
	file.Name = s.source.Name
	if s.isLossy { // the decoder then allows for what a codec drops
		file.Encoding = audio.Compressed
	}
	if seconds := float64(s.Frames) / float64(s.SampleRate); file.Seconds() < seconds-trimSeconds {
		s.Damage = strings.TrimSpace(fmt.Sprintf("%s\n%s: the audio breaks off at %.1f s of %.1f s.", s.Damage, s.source.Name, file.Seconds(), seconds))
	}
	// The page cross-fades between the file and the stems' sum, so the two must be the same.
	options.FollowMixture = true
	// Only damage that the listener has been told of is mended.
	options.Salvage = s.Damage != ""
	s.file, s.options = file, options
	s.mixture, err = file.AtRate(s.SampleRate)
	return err
}

// Align returns by how many frames the file is later than the stems.
func (s *Song) Align(ctx context.Context) (delay int64, err error) {
	if s.aligned == nil && s.refusal == nil {
		s.aligned, s.refusal = s.Stream.Align(ctx, s.file, s.options)
	}
	if s.refusal != nil {
		return 0, s.refusal
	}
	return int64(math.Round(s.aligned.Delay())), nil
}
