package song

import (
	"context"
	"sync/atomic"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/parallel"
)

// Paths returns the files of a song: the stems, and then the mixture if there is one.
func (files Files) Paths() []string {
	var paths []string
	for _, stem := range files.Stems {
		paths = append(paths, stem.Path)
	}
	if files.Mixture != "" {
		paths = append(paths, files.Mixture)
	}
	return paths
}

// Open opens a song's files side by side, since those that are compressed must
// be decoded. Pass the song to [Close].
func Open(ctx context.Context, files Files, threads int) (encoder.Song, error) {
	if err := checkCount(len(files.Stems)); err != nil {
		return encoder.Song{}, err
	}
	paths := files.Paths()
	clips, err := openAll(ctx, len(paths), threads, func(float64) {}, func(i int) (*audio.Clip, error) { return audio.OpenClip(ctx, paths[i]) })
	if err != nil {
		return encoder.Song{}, err
	}
	var song encoder.Song
	for i, stem := range files.Stems {
		song.Stems = append(song.Stems, encoder.Stem{Name: stem.Name, Clip: clips[i]})
	}
	if files.Mixture != "" {
		song.Mixture = clips[len(clips)-1]
	}
	return song, nil
}

// openAll opens all of so many clips, or none.
func openAll(ctx context.Context, count, threads int, progress func(done float64), open func(i int) (*audio.Clip, error)) ([]*audio.Clip, error) {
	// Each decoder has buffers of its own, so memory sets a limit.
	const maxDecoders = 8
	clips := make([]*audio.Clip, count)
	var opened atomic.Int64
	if err := parallel.Try(ctx, min(parallel.Workers(threads), maxDecoders), count, func(_, i int) (err error) {
		clips[i], err = open(i)
		progress(float64(opened.Add(1)) / float64(count))
		return err
	}); err != nil {
		closeAll(clips)
		return nil, err
	}
	return clips, nil
}

// Close closes a song's clips.
func Close(song encoder.Song) {
	clips := []*audio.Clip{song.Mixture}
	for _, stem := range song.Stems {
		clips = append(clips, stem.Clip)
	}
	closeAll(clips)
}

func closeAll(clips []*audio.Clip) {
	for _, clip := range clips {
		if clip != nil {
			clip.Close()
		}
	}
}
