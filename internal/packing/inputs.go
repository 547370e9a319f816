package packing

import (
	"context"

	"github.com/csiss/csiss/internal/song"
)

// listInputs finds the song's files. It reads no audio.
func (r *run) listInputs(ctx context.Context) error {
	if r.Song != nil {
		return nil
	}
	r.export = &song.Export{Reading: r.Reading, ForListeners: r.forListeners, Notice: r.notice}
	err := r.export.List(ctx, r.Inputs)
	r.report.Files = r.export.Entries()
	return err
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
	r.report.Files = r.export.Entries()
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

// InputFiles returns the paths of the audio that the job would read.
func (j Job) InputFiles(ctx context.Context) (paths []string, err error) {
	j.Notice = nil
	_, err = j.run(ctx, (*run).listInputs, func(r *run, _ context.Context) error {
		paths = r.export.Paths()
		return nil
	})
	return paths, err
}

// DryRun only works out what each of the song's files is.
func (j Job) DryRun(ctx context.Context) (Report, error) {
	return j.run(ctx, (*run).listInputs, (*run).openInputs)
}

// WithStems calls use with the song as the job would encode it. The clips serve until use returns.
func (j Job) WithStems(ctx context.Context, use func(song.Opened) error) error {
	_, err := j.run(ctx, (*run).listInputs, (*run).openInputs, (*run).joinEarly, (*run).fitToMaster, (*run).settleStems,
		func(r *run, _ context.Context) error { return use(r.song) })
	return err
}
