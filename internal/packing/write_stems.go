package packing

import (
	"cmp"
	"context"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/song"
)

func (r *run) stemPaths(stems []encoder.Stem) []string {
	var names []string
	for _, stem := range stems {
		names = append(names, stem.Name)
	}
	return song.OutputPaths(r.WriteStems, names, audio.WAV)
}

// checkStemFiles refuses names in Job.WriteStems that are taken, before the long work.
func (r *run) checkStemFiles(context.Context) error {
	if r.WriteStems == "" {
		return nil
	}
	for _, path := range r.stemPaths(r.song.Stems) {
		if err := r.outputs.Check(path); err != nil {
			return err
		}
	}
	return nil
}

// writeStems saves the stems as they go into the encoder, under the names that a decoder gives them.
func (r *run) writeStems(ctx context.Context) error {
	const piece = 1 << 16
	if r.WriteStems == "" {
		return nil
	}
	stems := r.song.Stems
	if r.hasResidual && !slices.ContainsFunc(stems, func(s encoder.Stem) bool { return s.Name == r.song.Rest }) {
		stems = append(slices.Clone(stems), encoder.Stem{Name: "residual", Clip: song.Rest(r.song.Song)})
	}
	var formats []audio.Format
	for _, stem := range stems {
		formats = append(formats, audio.Format{SampleRate: stem.Clip.SampleRate, Channels: stem.Clip.Channels, Frames: stem.Clip.Frames})
	}
	r.outputs.OwnFolder(r.WriteStems, r.notice)
	output, err := song.NewOutput(r.outputs, r.stemPaths(stems), formats)
	if err != nil {
		return err
	}
	defer output.Discard()
	progress := r.progress("writing the stems")
	for j, stem := range stems {
		buffer := audio.NewBuffer(stem.Clip.Channels, piece)
		for start := int64(0); start < stem.Clip.Frames && err == nil; start += piece {
			samples := audio.Slice(buffer, 0, int(min(piece, stem.Clip.Frames-start)))
			if err = stem.Clip.ReadAt(samples, start); err == nil {
				err = cmp.Or(output.Write(j, samples), ctx.Err())
			}
		}
		if err != nil {
			return err
		}
		progress(float64(j+1) / float64(len(stems)))
	}
	return output.Close(ctx, r.notice)
}
