package play

import (
	"bytes"
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/csiss/csiss/internal/files/container"
)

// manifestName is the file from which the page learns what to play. web/types.d.ts explains its fields.
const manifestName = "song.json"

type manifest struct {
	Songs []entry `json:"songs"`
}

type entry struct {
	ID         string  `json:"id"`
	Title      string  `json:"title"`
	Artist     string  `json:"artist,omitempty"`
	Seconds    float64 `json:"seconds,omitempty"`
	Cover      string  `json:"cover,omitempty"`
	Audio      link    `json:"audio,omitzero"`
	Stream     link    `json:"stream,omitzero"`
	Waveforms  string  `json:"waveforms,omitempty"`
	Native     string  `json:"native,omitempty"`
	NativeOnly bool    `json:"nativeOnly,omitempty"`
	Problem    string  `json:"problem,omitempty"`
}

// link is one of the user's files. Its name stays out of its address, where an extension could make it a page.
type link struct {
	Address string `json:"address"`
	Name    string `json:"name"`
	Lasting bool   `json:"lasting"`
}

// Site is the songs of one page, of which there may be none.
type Site struct {
	songs []*song
	paths []string
	files []*os.File
}

// Open opens packed songs, and those in folders. With mixPath there is one path,
// which is or holds a stream, and that is its mixture. It tells notice of files that it leaves out.
func Open(ctx context.Context, paths []string, mixPath string, notice func(string)) (*Site, error) {
	site := new(Site)
	for _, path := range paths {
		songs := make([]*song, 1)
		info, err := os.Stat(path)
		if err == nil && info.IsDir() && mixPath == "" {
			songs, err = site.openFolder(ctx, path, notice)
		} else {
			songs[0], err = site.openSong(ctx, path, mixPath)
		}
		if err != nil {
			site.Close()
			return nil, err
		}
		site.songs = append(site.songs, songs...)
	}
	return site, nil
}

// Problems says why songs cannot be played. A served page shows it in their place.
func (site *Site) Problems() (problems []error) {
	for _, s := range site.songs {
		if s.problem != nil {
			problems = append(problems, s.problem)
		}
	}
	return problems
}

// Close frees the files.
func (site *Site) Close() {
	for _, file := range site.files {
		file.Close()
	}
}

// contents is the files of a site, by their addresses.
type contents map[string]*io.SectionReader

func inMemory(data []byte) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data)))
}

// songsFolder holds the files of the songs. Each is named by a digest of its bytes,
// so that no cache and no open tab can take one song for another.
const songsFolder = "songs/"

// add adds a file of a song, and returns its address.
func (c contents) add(data *io.SectionReader, extension string) (string, error) {
	digest := sha256.New()
	_, err := io.Copy(digest, io.NewSectionReader(data, 0, data.Size()))
	address := fmt.Sprintf("%s%x.%s", songsFolder, digest.Sum(nil)[:8], extension)
	c[address] = data
	return address, err
}

// contents returns every file of the site. For each song that can be played, complete adds to its entry.
func (site *Site) contents(complete func(s *song, e *entry, files contents) error) (contents, error) {
	files := contents{}
	for name, data := range pageFiles() {
		files[name] = inMemory(data)
	}
	m, taken := manifest{Songs: []entry{}}, map[string]bool{}
	for _, s := range site.songs {
		e, err := s.describe(files)
		if err == nil && s.Song != nil {
			err = complete(s, &e, files)
		}
		if err != nil {
			return nil, err
		}
		for count := 2; taken[e.ID]; count++ {
			e.ID = fmt.Sprintf("%s (%d)", s.baseName(), count)
		}
		m.Songs, taken[e.ID] = append(m.Songs, e), true
	}
	data, err := json.Marshal(m)
	files[manifestName] = inMemory(data)
	return files, err
}

// describe adds the song's files, and returns its entry.
func (s *song) describe(files contents) (entry, error) {
	e := entry{ID: s.baseName(), Title: s.baseName()}
	if s.problem != nil {
		e.Problem = s.problem.Error()
		return e, nil
	}
	e.Title, e.Artist, e.Seconds = s.Title, s.Artist, float64(s.Frames)/float64(s.SampleRate)
	found, _ := container.Read(s.audio.Data)
	var errAudio, errStream, errCover error
	e.Audio = link{Name: s.audio.Name, Lasting: true}
	e.Audio.Address, errAudio = files.add(s.audio.Data, strings.ToLower(cmp.Or(string(found.Kind), "audio")))
	if s.stream.Data != nil {
		e.Stream = link{Name: s.stream.Name, Lasting: true}
		e.Stream.Address, errStream = files.add(s.stream.Data, "csiss")
	}
	if s.CoverType != "" {
		e.Cover, errCover = files.add(inMemory(s.Tags.Cover), strings.TrimPrefix(s.CoverType, "image/"))
	}
	return e, errors.Join(errAudio, errStream, errCover)
}
