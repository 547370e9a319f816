package song

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
)

// add accounts for a file by its name and its headers. One that may be part of the song is left with no role.
func (e *Export) add(ctx context.Context, path, folder string) (err error) {
	t := &track{name: stemName(path), path: path, folder: folder}
	e.tracks = append(e.tracks, t)
	why := ""
	if e.folder != "" || e.ForListeners && isBesideAudio(path) {
		if why, err = whyNotAudio(path); err != nil {
			return err
		}
	}
	if why != "" {
		t.role, t.reason, t.isQuiet = Ignored, why, !IsFolder(path)
	}
	if info, err := os.Stat(path); path == "-" || err != nil || !info.Mode().IsRegular() || e.NoGuess || why != "" && why != notAudio {
		return nil // Open will tell
	}
	if why != "" && strings.EqualFold(filepath.Ext(path), ".csiss") {
		t.settle(Pack, "it is a stream that csiss wrote")
		return nil
	}
	file, err := infile.Open(ctx, path)
	if err != nil && why != "" {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	return infile.Named(path, e.lookInside(t, infile.InPlace(file)))
}

// isBesideAudio knows the files that a wildcard takes in with a song's audio.
func isBesideAudio(path string) bool {
	const extensions = ".jpg .jpeg .png .gif .webp .pdf .txt .md .rtf .nfo .lrc .json .ini .db .mid .midi .zip .asd .pkf .reapeaks .csiss"
	_, err := os.Stat(path)
	return err == nil && (slices.Contains(strings.Fields(extensions), strings.ToLower(filepath.Ext(path))) || isProjectFile(path))
}

func (e *Export) lookInside(t *track, file *io.SectionReader) error {
	tracks := container.ListTracks(file)
	stems, err := container.StemNames(file)
	switch {
	case err != nil:
		return err
	case t.role == Ignored && len(tracks.Titles) == 0:
		return nil
	case t.role == Ignored && tracks.Video && stems == nil:
		t.settle(Ignored, "it is a video; name it with --master or --stem to use its sound")
		t.isQuiet = false
		return nil
	}
	t.role, t.reason, t.isQuiet = "", "", false // such as a WebM or MP4 file of sound alone

	// Damage shows when the file is opened.
	if found, _ := container.Read(file); found.Stream != nil {
		t.settle(Pack, "it is a song that was packed earlier")
		return nil
	} else if found.StreamLost && e.folder != "" {
		t.settle(Pack, "it was made from a song that was packed earlier")
		return nil
	}
	if stems != nil {
		t.settle(Master, "it is the first track of a stem file")
		t.isGiven, tracks.Titles = true, append([]string{t.name}, stems...)
	}
	if len(tracks.Titles) > 1 {
		for i, title := range tracks.Titles {
			if i > 0 {
				t = &track{path: t.path, folder: t.folder}
				e.tracks = append(e.tracks, t)
			}
			t.name, t.number = cmp.Or(title, fmt.Sprintf("track %d", i+1)), i+1
		}
	}
	return nil
}

// checkOneStemFile refuses two files that each hold a song's tracks.
func (e *Export) checkOneStemFile() error {
	files := e.where(func(t *track) bool {
		return t.number == 1 && slices.ContainsFunc(e.stems(), func(stem *track) bool { return stem.path == t.path })
	})
	if len(files) < 2 {
		return nil
	}
	doubt := fmt.Sprintf("%s each hold the stems of a song; name one of them, or pack each by itself with 'csiss pack --each'", list(files, func(t *track) string { return t.path }))
	for _, t := range e.where(func(t *track) bool { return t.number > 0 && t.isRead() }) {
		t.settle(cmp.Or(t.role, Stem), "it is a track of one of %d songs", len(files))
		t.doubt = doubt
	}
	return &UnsettledError{e.Entries(), []string{doubt}}
}
