package packing

import (
	"cmp"
	"context"

	"github.com/csiss/csiss/internal/song"
)

// listInputs finds the song's files. It reads no audio.
func (r *run) listInputs(ctx context.Context) error {
	if r.Song != nil {
		return nil
	}
	r.export = &song.Export{Mixture: cmp.Or(r.Mix, r.Master), Literal: r.NoGuess, ListedMixIsStem: !r.forListeners, Notice: r.notice}
	return r.export.List(ctx, r.Inputs)
}

// openInputs reads the files, and works out which are the stems and which the mixture.
func (r *run) openInputs(ctx context.Context) (err error) {
	if r.Song != nil {
		r.song = song.Opened{Song: *r.Song, IsMaster: r.Song.Mixture != nil}
		if r.song.IsMaster {
			r.song.Tags = r.Song.Mixture.Tags()
		}
		return nil
	}
	r.atEnd(r.export.Close)
	r.song, err = r.export.Open(ctx, r.Options.Threads, r.progress("reading"))
	r.song.IsMaster = r.song.Mixture != nil && (r.song.IsMaster || r.Master != "" || r.forListeners)
	return err
}

// channels returns those of the song's stream.
func (r *run) channels() (most int) {
	for _, stem := range r.song.Stems {
		most = max(most, stem.Clip.Channels)
	}
	if r.song.Mixture != nil {
		most = max(most, r.song.Mixture.Channels)
	}
	return most
}
