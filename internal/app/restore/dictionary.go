package restore

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/restore/dictionary"
)

// WriteDictionary learns a dictionary from clean recordings, and saves it.
func WriteDictionary(ctx context.Context, inputs []string, output string, force bool, options dictionary.Options) error {
	outputs := outfile.NewSet(ctx, force, inputs...)
	defer outputs.Discard()
	file, err := outputs.Create(output)
	if err != nil {
		return err
	}
	learnt, err := learnDictionary(ctx, inputs, options)
	if err != nil {
		return err
	}
	if err := learnt.Write(file); err != nil {
		return err
	}
	return outputs.Commit()
}

func learnDictionary(ctx context.Context, inputs []string, options dictionary.Options) (*dictionary.Dictionary, error) {
	var clips []*audio.Clip
	for _, input := range inputs {
		clip, err := audio.OpenClip(ctx, input)
		if err != nil {
			return nil, err
		}
		defer clip.Close()
		clips = append(clips, clip)
	}
	progress := cli.NewProgress("learning")
	defer progress.Done()
	options.Progress = progress.Set
	learnt, err := dictionary.Learn(ctx, clips, options)
	if errors.Is(err, dictionary.ErrSilence) {
		return nil, fmt.Errorf("%s: %w", strings.Join(inputs, ", "), err)
	}
	return learnt, err
}
