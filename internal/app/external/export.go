package external

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Export adds to a set the folder that an outside decoder would get if a whole
// stream, or the options' range, were one problem. The mixture may be nil.
func Export(ctx context.Context, set *outfile.Set, folder string, stream *decoder.Stream, mixture *audio.Clip, options decoder.Options) error {
	problem, err := stream.Problem(ctx, mixture, options)
	if err != nil {
		return err
	}
	set.OwnFolder(folder, cli.Notice)
	if problem.Mixture == nil {
		path := filepath.Join(folder, mixtureFile)
		if _, err := os.Lstat(path); err == nil && !set.Supersedes(path) {
			return fmt.Errorf("%s would pass for this stream's mixture: remove it, or replace it with --mix and --force", path)
		}
	}
	about := describe(problem)
	about.Frames, about.Basis = stream.Song().FramesIn(options.Range), stream.Basis().String()
	for _, s := range stream.Stems() {
		about.Stems = append(about.Stems, stem(s))
	}
	return writeFolder(set, folder, about, problem)
}
