package play

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/play/parts"
	"github.com/csiss/csiss/internal/files/infile"
)

// song is the files of one song.
type song struct {
	*parts.Song       // nil if there is a problem
	problem     error // why the files hold nothing to play

	path      string // of the file that is the stream, or holds it
	audioPath string
	audio     parts.File
	stream    parts.File // zero if it is inside the audio
}

// openSong opens a file that is or holds a stream, and its mixture. Without mixPath the mixture is the file's own audio.
func (site *Site) openSong(ctx context.Context, path, mixPath string) (*song, error) {
	carrier, err := site.openFile(ctx, path)
	if err != nil {
		return nil, err
	}
	s := &song{path: path, audioPath: path, audio: carrier}
	stream, problem := carrier.Stream()
	if mixPath != "" {
		stream.Embedded = false
		s.audioPath, s.stream = mixPath, stream
		if s.audio, err = site.openFile(ctx, mixPath); err != nil {
			return nil, err
		}
	} else if stream == carrier {
		return nil, fmt.Errorf("%s is a stream without audio; name its mixture with --mix", path)
	}
	if s.problem = problem; problem == nil {
		s.Song, s.problem = parts.Open(ctx, s.audio, stream)
	}
	return s, nil
}

func (site *Site) openFile(ctx context.Context, path string) (parts.File, error) {
	errNoFile := errors.New("the player reads a song in any order, so it needs a file, not a pipe or a folder")
	if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
		return parts.File{}, infile.Named(path, errNoFile)
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return parts.File{}, err
	}
	site.paths, site.files = append(site.paths, path), append(site.files, file)
	if data := infile.InPlace(file); data != nil {
		return parts.File{Name: filepath.Base(path), Data: data}, nil
	}
	return parts.File{}, infile.Named(path, errNoFile)
}

// isHeavy tells whether a browser would be too slow to decode the song.
func (s *song) isHeavy() bool { return s.Song != nil && s.Stream.Method() == bitstream.CS }

// attachNative gives the song its mixture, as csiss-dec would read it. The caller closes the clip.
func (s *song) attachNative(ctx context.Context, options decoder.Options) (*audio.Clip, error) {
	reader, err := audio.Open(ctx, s.audioPath)
	if err != nil {
		return nil, err
	}
	clip, _, err := reader.Salvage() // Attach tells of an early end
	if err != nil {
		return nil, err
	}
	s.FindDamage()
	if err := s.Attach(clip, options); err != nil {
		clip.Close()
		return nil, err
	}
	return clip, nil
}

// isPlainAudio tells whether the file is sound, and never had stems.
func (s *song) isPlainAudio() bool { return errors.Is(s.problem, parts.ErrNoStems) }

// baseName returns the file's name without its folder and extension.
func (s *song) baseName() string {
	return strings.TrimSuffix(filepath.Base(s.path), filepath.Ext(s.path))
}
