package decode

import (
	"context"
	"fmt"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/dsp/kernel"
	"github.com/csiss/csiss/internal/song/group"
)

// joinGroups follows --group. Without it, each stem is a group of its own.
func (j *job) joinGroups() (err error) {
	var names []string
	for _, stem := range j.stream.Stems() {
		names = append(names, stem.Name)
	}
	// Among several songs, some will have no such stems.
	if j.groups, err = group.Apply(j.Groups, names); err != nil && len(j.Inputs) == 1 {
		return cli.Usagef("%s: %w", j.input, err)
	} else if err != nil {
		cli.Notice(fmt.Sprintf("warning: %s: %v", j.input, err))
	}
	for _, group := range j.groups {
		if group.Ruled && j.Form != StemFile { // which tells of all its tracks
			j.tellOf(group)
		}
	}
	return nil
}

func (j *job) tellOf(group group.Group) {
	stems, members := j.stream.Stems(), []string{}
	for _, member := range group.Members {
		members = append(members, stems[member].Name)
	}
	if len(members) == 1 && members[0] == group.Name {
		return
	} else if len(members) == 0 {
		members = []string{"silence"}
	}
	cli.Notice(fmt.Sprintf("%s: %s = %s", j.input, group.Name, strings.Join(members, " + ")))
}

// stems describes the groups. Stems can be added only at the song's sample rate and length, so with --group all have those.
func (j *job) stems() []decoder.Stem {
	all := j.stream.Stems()
	if j.Groups == nil {
		return all
	}
	stems := make([]decoder.Stem, len(j.groups))
	for i, group := range j.groups {
		stems[i] = j.stream.Song()
		stems[i].Name, stems[i].Channels, stems[i].Residual = group.Name, 0, len(group.Members) == 1 && all[group.Members[0]].Residual
		for _, member := range group.Members {
			stems[i].Channels = max(stems[i].Channels, all[member].Channels)
		}
	}
	return stems
}

// decodeGroups gives write the next frames of each group's sum, in the format of the song. It may change them.
func (j *job) decodeGroups(ctx context.Context, mixture *audio.Clip, groups []group.Group, write func(sums [][][]float32) error) error {
	aligned, err := j.stream.Align(ctx, mixture, j.Options)
	if err != nil {
		return err
	}
	return aligned.Sources(ctx, j.Options.Range, func(sources [][][]float32) error {
		sums := make([][][]float32, len(groups))
		for i, group := range groups {
			sums[i] = audio.NewBuffer(len(sources[0]), len(sources[0][0]))
			for _, member := range group.Members {
				for c, sum := range sums[i] {
					kernel.Add(sum, sum, sources[member][c])
				}
			}
		}
		return write(sums)
	})
}
