package decode

import (
	"context"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/bitstream"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/npy"
	"github.com/csiss/csiss/internal/song"
)

func (j *job) writeStems(ctx context.Context) error {
	j.set.OwnFolder(j.output, cli.Notice)
	var names []string
	var formats []audio.Format
	for _, stem := range j.stems() {
		names, formats = append(names, stem.Name), append(formats, j.formatOf(stem))
	}
	files, err := song.NewOutput(j.set, song.OutputPaths(j.output, names, j.Format.Container), formats)
	if err != nil {
		return err
	}
	defer files.Discard()
	mixture, err := j.openMixture(ctx)
	if err != nil {
		return err
	}
	if j.Groups == nil {
		err = j.stream.Decode(ctx, mixture, files.Write, j.Options)
	} else {
		err = j.decodeGroups(ctx, mixture, j.groups, func(sums [][][]float32) error {
			for i, sum := range sums {
				if err := files.Write(i, bitstream.Narrow(sum, formats[i].Channels)); err != nil {
					return err
				}
			}
			return nil
		})
	}
	if err != nil {
		return err
	}
	return files.Close(ctx, cli.Notice)
}

func (j *job) writeRemix(ctx context.Context) error {
	stems := j.stems()
	groupGains, err := parseGains(j.Gains, stems)
	if err != nil {
		return cli.Usagef("--remix, for %s: %w", j.input, err)
	}
	warnOfResidual(stems, groupGains)
	gains := make([]float64, len(j.stream.Stems()))
	for i, group := range j.groups {
		for _, member := range group.Members {
			gains[member] = groupGains[i]
		}
	}
	if err := j.set.Check(j.output); err != nil {
		return err
	}
	mixture, err := j.openMixture(ctx)
	if err != nil {
		return err
	}
	format := j.formatOf(j.stream.Song())
	format.Tags = (*audio.Tags)(j.tagsOf(mixture).WithoutLoudness().WithoutStems()) // neither is true of the new mix
	song.TellOfDroppedTags(j.output, format, cli.Notice)
	file, err := song.NewOutput(j.set, []string{j.output}, []audio.Format{format})
	if err != nil {
		return err
	}
	defer file.Discard()
	if err := j.stream.Remix(ctx, mixture, gains, func(samples [][]float32) error { return file.Write(0, samples) }, j.Options); err != nil {
		return err
	}
	return file.Close(ctx, cli.Notice)
}

func (j *job) writeArray(ctx context.Context) error {
	if err := j.set.Check(j.output); err != nil {
		return err
	}
	mixture, err := j.openMixture(ctx)
	if err != nil {
		return err
	}
	whole := j.stream.Song()
	array, err := npy.NewSources(len(j.groups), whole.FramesIn(j.Options.Range), whole.Channels)
	if err != nil {
		return err
	}
	defer array.Close()
	if err := j.decodeGroups(ctx, mixture, j.groups, array.Append); err != nil {
		return err
	}
	file, err := j.set.Create(j.output)
	if err != nil {
		return err
	}
	return array.Save(file)
}
