package packing

import (
	"context"

	"github.com/csiss/csiss/internal/song/master"
)

// fitToMaster replaces the stems by what is heard of them in the master.
func (r *run) fitToMaster(ctx context.Context) error {
	if !r.song.IsMaster || r.takeAsTheyAre() {
		return nil
	}
	options := master.Options{Threads: r.Options.Threads, Progress: r.progress("fitting the stems to the master")}
	if r.song.HasLead {
		options.Lead = &r.song.Lead
	}
	heard, err := master.Fit(ctx, r.song.Stems, r.song.Mixture, options)
	if err != nil {
		return err
	}
	r.atEnd(heard.Close)
	r.song.Song, r.hasResidual = heard.Song, heard.Residual
	heard.IsHalf = r.song.Rest != ""
	for _, line := range heard.Report() {
		r.notice(line)
	}
	return nil
}
