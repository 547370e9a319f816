package packing

import (
	"context"
	"fmt"
	"slices"

	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

// joinEarly makes the groups before the fit, if there are too many tracks to fit one by one.
// Others are joined after it, since each has a level and a place of its own in the master.
func (r *run) joinEarly(ctx context.Context) error {
	if len(r.song.Stems) <= bitstream.MaxStems {
		return nil
	}
	return r.joinGroups(ctx)
}

// takeAsTheyAre spares the vocals or the instrumental of a song of two parts the fit, if its master holds them untouched.
func (r *run) takeAsTheyAre() bool {
	if r.song.Rest == "" {
		return false
	}
	stems := song.AsTheyAre(r.song.Song)
	if stems != nil {
		r.song.Stems, r.hasResidual = stems, true
		r.notice(r.song.Mixture.Name + ": it holds the stems with nothing changed but perhaps their level, so they need no fit")
	}
	return stems != nil
}

// settleStems makes, of the stems that the fit has left, those of the stream.
func (r *run) settleStems(ctx context.Context) error {
	has := func(name string) bool {
		return slices.ContainsFunc(r.song.Stems, func(stem encoder.Stem) bool { return stem.Name == name })
	}
	for _, file := range r.report.Files {
		if file.Role == song.Stem && !has(file.Stem) && !(r.isJoined && has(r.song.Groups[file.Stem])) {
			r.export.LeaveOut(file.Stem, "it is not heard in the master")
			r.report.Files = r.export.Entries()
		}
	}
	if err := r.joinGroups(ctx); err != nil {
		return err
	}
	if rest := r.song.Rest; rest != "" && r.hasResidual && !has(rest) {
		r.song.Stems = append(r.song.Stems, encoder.Stem{Name: rest, Clip: song.Rest(r.song.Song)})
		r.notice(fmt.Sprintf("what else %s holds becomes the stem %q", r.song.Mixture.Name, rest))
	}
	return nil
}

func (r *run) joinGroups(ctx context.Context) (err error) {
	if r.isJoined || len(r.song.Groups) == 0 {
		return nil
	}
	var free func()
	r.song.Stems, free, err = song.Join(ctx, r.song.Stems, r.song.Groups)
	r.atEnd(free)
	r.isJoined = true
	return err
}
