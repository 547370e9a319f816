package pack

import (
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/spf13/cobra"
)

// tagFlags are the tags that the command line sets.
type tagFlags struct{ title, artist, cover string }

func (f *tagFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.title, "title", "", "the song's `TITLE`, as players show it (default: the master's)")
	flags.StringVar(&f.artist, "artist", "", "the song's `ARTIST` (default: the master's)")
	flags.StringVar(&f.cover, "cover", "", "a JPEG or PNG `FILE` to show as the song's cover (default: the master's)")
}

// tags returns nil if none is set.
func (f tagFlags) tags(embeds bool) (*audio.Tags, error) {
	if f == (tagFlags{}) {
		return nil, nil
	} else if !embeds {
		return nil, cli.Usagef("--title, --artist and --cover are tags of an audio file, and a bare stream has none: add --embed")
	}
	tags := &audio.Tags{Fields: map[string][]string{}}
	for name, value := range map[string]string{"TITLE": f.title, "ARTIST": f.artist} {
		if value = strings.TrimSpace(value); value != "" {
			tags.Fields[name] = []string{value}
		}
	}
	if f.cover == "" {
		return tags, nil
	}
	file, err := os.Open(f.cover)
	if err == nil {
		defer file.Close()
		tags.Cover, err = io.ReadAll(io.LimitReader(file, container.MaxCover+1))
	}
	if err == nil {
		err = container.CheckCover(container.Other, tags.Cover)
	}
	if err != nil {
		return nil, fmt.Errorf("--cover %w", infile.Named(f.cover, err))
	}
	return tags, nil
}
