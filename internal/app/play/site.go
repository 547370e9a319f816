// Package play is `csiss play`: a mixer for one song in a browser, served or written as a static site.
//
// The page is in web/, as JavaScript that needs no build. It decodes with our own
// decoder, compiled from wasm/ by generate/ and committed, so `go install` needs only Go.
package play

//go:generate go run ./generate

import (
	"bytes"
	"cmp"
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/app/play/parts"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

//go:embed web/*.html web/*.css web/*.js web/*.svg web/*.gz
var web embed.FS

// manifest is song.json, from which the page learns what to play. web/types.d.ts explains it.
type manifest struct {
	Audio   link             `json:"audio,omitzero"`
	Stream  link             `json:"stream,omitzero"`
	Problem string           `json:"problem,omitempty"`
	Native  string           `json:"native,omitempty"`
	Levels  [][]parts.Levels `json:"levels,omitempty"`
}

// link is one of the user's files. Its name stays out of its address, where an extension could make it a page.
type link struct {
	Address string `json:"address"`
	Name    string `json:"name"`
}

// Input is the files of one song, or of none.
type Input struct {
	// Problem says why the files hold nothing to play. The page shows it.
	Problem error

	song      *parts.Song // nil if there is none
	audioPath string
	audio     parts.File
	stream    parts.File // zero if it is inside the audio
	paths     []string
	files     []*os.File
}

// Open opens a file that is or holds a stream, and its mixture. Without
// mixPath the mixture is the first file's own audio, and without path there is no song.
func Open(ctx context.Context, path, mixPath string) (*Input, error) {
	in := new(Input)
	if path == "" {
		return in, nil
	}
	if err := in.open(ctx, path, mixPath); err != nil {
		in.Close()
		return nil, err
	}
	return in, nil
}

func (in *Input) open(ctx context.Context, path, mixPath string) error {
	carrier, err := in.openFile(ctx, path)
	if err != nil {
		return err
	}
	in.audioPath, in.audio = path, carrier
	stream, problem := carrier.Stream()
	if mixPath != "" {
		in.audioPath, in.stream = mixPath, stream
		if in.audio, err = in.openFile(ctx, mixPath); err != nil {
			return err
		}
	} else if stream == carrier {
		return fmt.Errorf("%s is a stream without audio; name its mixture with --mix", path)
	}
	if in.Problem = problem; problem == nil {
		in.song, in.Problem = parts.Open(ctx, in.audio, stream)
	}
	return nil
}

func (in *Input) openFile(ctx context.Context, path string) (parts.File, error) {
	errNoFile := errors.New("the player reads a song in any order, so it needs a file, not a pipe or a folder")
	if info, err := os.Stat(path); path == "-" || err == nil && !info.Mode().IsRegular() {
		return parts.File{}, infile.Named(path, errNoFile)
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return parts.File{}, err
	}
	in.paths, in.files = append(in.paths, path), append(in.files, file)
	if data := infile.InPlace(file); data != nil {
		return parts.File{Name: filepath.Base(path), Data: data}, nil
	}
	return parts.File{}, infile.Named(path, errNoFile)
}

// Close frees the files.
func (in *Input) Close() {
	for _, file := range in.files {
		file.Close()
	}
}

func (in *Input) isHeavy() bool { return in.song != nil && in.song.Stream.Method() == bitstream.CS }

// site returns every file of the site by its name. It completes the manifest.
func (in *Input) site(m manifest) (map[string]*io.SectionReader, error) {
	files := map[string]*io.SectionReader{}
	add := func(name string, data []byte) {
		files[name] = io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
	}
	names, _ := fs.Glob(web, "web/*") // neither can fail on embedded files
	for _, name := range names {
		data, _ := web.ReadFile(name)
		add(filepath.Base(name), data)
	}
	if in.Problem != nil {
		m = manifest{Problem: in.Problem.Error()}
	} else if in.song != nil {
		found, _ := container.Read(in.audio.Data)
		m.Audio = link{"song." + strings.ToLower(cmp.Or(string(found.Kind), "audio")), in.audio.Name}
		files[m.Audio.Address] = in.audio.Data
		if in.stream.Data != nil {
			m.Stream = link{"song.csiss", in.stream.Name}
			files[m.Stream.Address] = in.stream.Data
		}
	}
	data, err := json.Marshal(m)
	add("song.json", data)
	return files, err
}
