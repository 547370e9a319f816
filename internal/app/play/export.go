package play

import (
	"context"
	"fmt"
	"io"
	"maps"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/play/parts"
	"github.com/csiss/csiss/internal/files/outfile"
)

// Export writes the page and the song to a folder, for any web server.
// Of the options, it uses Progress and Notice.
func (in *Input) Export(ctx context.Context, folder string, force bool, options decoder.Options) error {
	set := outfile.NewSet(ctx, force, in.paths...)
	defer set.Discard()
	if err := set.Check(filepath.Join(folder, "index.html")); err != nil {
		return err
	}
	var m manifest
	if err := in.checkForBrowser(ctx); err != nil {
		return err
	} else if in.song != nil {
		if m.Levels, err = in.waveforms(ctx, options); err != nil {
			return err
		}
	}
	files, err := in.site(m)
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
	}
	return set.Commit()
}

func (in *Input) checkForBrowser(ctx context.Context) error {
	switch {
	case in.song == nil:
		return in.Problem
	case in.isHeavy():
		return fmt.Errorf("%s cannot be exported: %s", in.paths[0], parts.TooHeavy)
	}
	_, err := in.song.OpenAudio(ctx, nil)
	return err
}

// waveforms decodes the song once, which spares each visitor's device from doing so, and proves that it decodes.
func (in *Input) waveforms(ctx context.Context, options decoder.Options) ([][]parts.Levels, error) {
	clip, err := in.attachNative(ctx, decoder.Options{})
	if err != nil {
		// A browser has codecs of its own, where we need ffmpeg.
		options.Notice(fmt.Sprintf("warning: the song was not checked, and the page will be slow to draw its waveforms: %v", err))
		return nil, ctx.Err()
	}
	defer clip.Close()
	if in.song.Damage != "" {
		options.Notice("warning: " + in.song.Damage)
	}
	levels := make([][]parts.Levels, in.song.Count())
	for part := range levels {
		stems, err := in.song.Decode(ctx, part)
		if err != nil {
			return nil, err
		}
		levels[part] = in.song.Levels(part, stems)
		options.Progress(float64(part+1) / float64(len(levels)))
	}
	return levels, nil
}
