package packing

import (
	"context"
	"fmt"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/files/container"
)

// chooseTags gives the song the tags of its mixture, but for those that the job sets.
func (r *run) chooseTags(context.Context) error {
	if r.Embed == nil {
		return nil
	}
	given := (*container.Tags)(r.Tags)
	if given != nil && given.Cover != nil {
		if err := container.CheckCover(container.Kind(r.Embed.Container), given.Cover); err != nil {
			return fmt.Errorf("%s: %w", r.Embed.Name, err)
		}
	}
	r.Embed.Tags = (*audio.Tags)(given.Over((*container.Tags)(r.song.Tags)))
	return nil
}
