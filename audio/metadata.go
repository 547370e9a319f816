package audio

import (
	"errors"
	"io"

	"github.com/csiss/csiss/internal/files/container"
)

// Tags is what a file says of its song. What describes only one encoding of it,
// such as the encoder's name, is left out.
type Tags struct {
	// Fields holds text by the upper-case names of Vorbis comments: TITLE,
	// ARTIST, ALBUM, DATE, TRACKNUMBER, GENRE, COMMENT, or any other. Whatever the
	// format, loudness is in REPLAYGAIN_TRACK_GAIN and its like, and chapters
	// are pairs such as CHAPTER001=00:01:30.000 and CHAPTER001NAME=Chorus.
	Fields map[string][]string
	// Cover is a JPEG, PNG, GIF, BMP or WebP file, or nil. Anything else is not written.
	Cover []byte
	// Others names the file's entries that are neither text nor the cover, such as a rating. They are not written.
	Others []string
}

// DroppedTags names what a file in this format will lack of its Tags.
func (f Format) DroppedTags() []string {
	return (*container.Tags)(f.Tags).Dropped(container.Kind(f.Container))
}

// metadata is what a file holds beside its samples. The zero value is nothing.
type metadata struct {
	stream        *io.SectionReader
	streamLost    bool
	damage        error // that has cost the stream
	tags          *Tags
	channelMask   *uint32
	timeReference *int64
}

// setMetadata takes what [container.Read] found in a file, or the start of a pipe. Damage to a tag
// is no reason to refuse the audio, and the stream has checksums of its own.
func (r *Reader) setMetadata(found container.Metadata, damage error) {
	if found.Stream == nil && found.StreamLost {
		r.meta.damage = damage
	}
	r.meta.stream, r.meta.streamLost, r.meta.tags = found.Stream, found.StreamLost, (*Tags)(found.Tags)
	if found.ChannelMask != nil {
		r.setChannelMask(*found.ChannelMask)
	}
	if found.TimeReference >= 0 {
		r.meta.timeReference = &found.TimeReference
	}
}

func (m metadata) sideInfo() *io.SectionReader {
	if m.stream == nil {
		return nil
	}
	return io.NewSectionReader(m.stream, 0, m.stream.Size())
}

// ErrSideInfoLost is what [Reader.NoSideInfo] returns where a tag shows that the file once had side information.
var ErrSideInfoLost = errors.New("its stems are gone: a tag shows that it had them, but a program that rewrote the file has dropped them, " +
	"as ffmpeg does when it converts one; use the original file, or pack the song again")

// streamCutError is ErrSideInfoLost where damage is to blame, and no program.
type streamCutError struct{ error }

func (streamCutError) Is(target error) bool { return target == ErrSideInfoLost }

func (m metadata) noSideInfo() error {
	switch {
	case m.stream != nil:
		return nil
	case m.damage != nil:
		return streamCutError{m.damage}
	case m.streamLost:
		return ErrSideInfoLost
	}
	return errors.New("no stems are embedded in it; if it had some, a converter or editor has dropped them: " +
		"use the original file, or pack the song again")
}

// SideInfo returns the side information embedded in the file, or nil if there
// is none. It can be read until Close.
func (r *Reader) SideInfo() *io.SectionReader { return r.meta.sideInfo() }

// NoSideInfo returns nil if the file has side information, and else an error
// that says why it may have none, and what to do. It does not name the file.
func (r *Reader) NoSideInfo() error { return r.meta.noSideInfo() }

// NoSideInfo is like [Reader.NoSideInfo].
func (c *Clip) NoSideInfo() error { return c.meta.noSideInfo() }

// Tags returns the file's tags and cover, or nil if it has none. Of a WAV, AIFF
// or MP3 file in a pipe, it may have only those that come before the audio.
func (r *Reader) Tags() *Tags { return r.meta.tags }

// Tags is like [Reader.Tags].
func (c *Clip) Tags() *Tags { return c.meta.tags }

// TimeReference returns where a Broadcast WAV file starts on its project's
// timeline, in frames at the file's own sample rate, and false for any other file.
func (c *Clip) TimeReference() (frames int64, ok bool) {
	if c.meta.timeReference == nil {
		return 0, false
	}
	return *c.meta.timeReference, true
}

// usualSpeakers holds the mask of each channel count, in the order that FLAC also uses.
var usualSpeakers = [MaxChannels + 1]uint32{1: 0x4, 2: 0x3, 3: 0x7, 4: 0x33, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}

// ChannelMask returns the speakers that the file names, as the dwChannelMask
// of WAV. It is nil if the file names none, and for plain mono and stereo.
func (r *Reader) ChannelMask() *uint32 { return r.meta.channelMask }

func (r *Reader) setChannelMask(mask uint32) {
	if r.Channels > 2 || mask != 0 && mask != usualSpeakers[r.Channels] {
		r.meta.channelMask = &mask
	}
}
