package play

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/play/parts"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Export writes the page and the songs to a folder, for any web server. It removes
// the songs of a site that it replaces. Of the options, it uses Progress and Notice.
func (site *Site) Export(ctx context.Context, folder string, force bool, options decoder.Options) error {
	set := outfile.NewSet(ctx, force, site.paths...)
	defer set.Discard()
	if err := set.Check(filepath.Join(folder, "index.html")); err != nil {
		return err
	}
	var refusals []error
	for _, s := range site.songs {
		refusals = append(refusals, s.checkForBrowser(ctx))
	}
	if err := errors.Join(refusals...); err != nil {
		return err
	}
	files, err := site.contents(func(s *song, e *entry, files contents) error {
		progress := func(done float64) {
			options.Progress((float64(slices.Index(site.songs, s)) + done) / float64(len(site.songs)))
		}
		waveforms, err := s.waveforms(ctx, progress, options.Notice)
		if waveforms != nil {
			e.Waveforms, err = files.add(inMemory(waveforms), "json")
		}
		return err
	})
	if err != nil {
		return err
	}
	for _, name := range slices.Sorted(maps.Keys(files)) {
		file, err := set.Create(filepath.Join(folder, name))
		if err != nil {
			return err
		}
		if _, err := io.Copy(file, io.NewSectionReader(files[name], 0, files[name].Size())); err != nil {
			return err
		}
		if err := file.Close(); err != nil {
			return err
		}
	}
	stale := slices.DeleteFunc(publishedSongs(folder), func(name string) bool { return files[name] != nil })
	if err := set.Commit(); err != nil {
		return err
	}
	return site.withdraw(folder, stale, options.Notice)
}

func (s *song) checkForBrowser(ctx context.Context) error {
	switch {
	case s.Song == nil:
		return s.problem
	case s.isHeavy():
		return fmt.Errorf("%s cannot be exported: %s", s.path, parts.TooHeavy)
	}
	_, err := s.OpenAudio(ctx, nil)
	return err
}

// waveforms decodes the song once, which spares each visitor's device from doing so, and proves
// that it decodes. It returns JSON, or nil if this machine cannot read the audio.
func (s *song) waveforms(ctx context.Context, progress func(done float64), notice func(string)) ([]byte, error) {
	clip, err := s.attachNative(ctx, decoder.Options{})
	if err != nil {
		// A browser has codecs of its own, where we need ffmpeg.
		notice(fmt.Sprintf("warning: the song was not checked, and the page will be slow to draw its waveforms: %v", err))
		return nil, ctx.Err()
	}
	defer clip.Close()
	defer s.Detach()
	levels := make([][]parts.Levels, s.Count())
	for part := range levels {
		stems, err := s.Decode(ctx, part)
		if err != nil {
			return nil, err
		}
		levels[part] = s.Levels(part, stems)
		progress(float64(part+1) / float64(len(levels)))
	}
	if s.Damage != "" {
		notice("warning: " + s.Damage)
	}
	return json.Marshal(levels)
}

// songAddress matches what any release has called the files of its songs, and nothing outside the site.
var songAddress = regexp.MustCompile(`^(` + songsFolder + `[0-9a-f]{16}|song)\.[a-z0-9]+$`)

// publishedSongs returns the files that hold the songs of the site in a folder. It goes by the
// site's own list, which is there however the site was copied or checked out.
func publishedSongs(folder string) (names []string) {
	var old struct {
		manifest
		entry // the first release's site had one song, at the top
	}
	data, _ := os.ReadFile(filepath.Join(folder, manifestName))
	_ = json.Unmarshal(data, &old) // no site, no songs
	for _, e := range append(old.Songs, old.entry) {
		names = append(names, e.Audio.Address, e.Stream.Address, e.Cover, e.Waveforms)
	}
	return slices.DeleteFunc(names, func(name string) bool { return !songAddress.MatchString(name) })
}

// withdraw removes files of the old site, but none that the user has just given as a song.
func (site *Site) withdraw(folder string, names []string, notice func(string)) (err error) {
	for _, name := range names {
		path := filepath.Join(folder, name)
		info, _ := os.Stat(path)
		if slices.ContainsFunc(site.files, func(file *os.File) bool {
			input, _ := file.Stat()
			return os.SameFile(info, input)
		}) {
			notice(fmt.Sprintf("warning: %s is no longer used by the site, but is kept, as it is an input", path))
		} else if failure := os.Remove(path); failure != nil && !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, fmt.Errorf("the new site is written, but a file of the old one is still there: %w", failure))
		}
	}
	return err
}
