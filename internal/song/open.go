package song

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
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
	return OpenReporting(ctx, files, threads, func(float64) {})
}

// OpenReporting is [Open] that tells progress, from any goroutine, the share of the files that are open.
func OpenReporting(ctx context.Context, files Files, threads int, progress func(done float64)) (encoder.Song, error) {
	if len(files.Stems) > bitstream.MaxStems {
		return encoder.Song{}, fmt.Errorf("%d stems: a stream holds at most %d; merge some of them", len(files.Stems), bitstream.MaxStems)
	}
	// Each decoder has buffers of its own, so memory sets a limit.
	const maxDecoders = 8
	paths := files.Paths()
	clips, failures := make([]*audio.Clip, len(paths)), make([]error, len(paths))
	var opened atomic.Int64
	cancelled := parallel.For(ctx, min(parallel.Workers(threads), maxDecoders), len(paths), func(_, i int) {
		clips[i], failures[i] = audio.OpenClip(ctx, paths[i])
		progress(float64(opened.Add(1)) / float64(len(paths)))
	})
	var song encoder.Song
	for i, stem := range files.Stems {
		song.Stems = append(song.Stems, encoder.Stem{Name: stem.Name, Clip: clips[i]})
	}
	if files.Mixture != "" {
		song.Mixture = clips[len(clips)-1]
	}
	if err := cmp.Or(cancelled, cmp.Or(failures...)); err != nil {
		Close(song)
		return encoder.Song{}, err
	}
	return song, nil
}

// Close closes a song's clips.
func Close(song encoder.Song) {
	for _, stem := range song.Stems {
		if stem.Clip != nil {
			stem.Clip.Close()
		}
	}
	if song.Mixture != nil {
		song.Mixture.Close()
	}
}
