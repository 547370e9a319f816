package packing

import (
	"context"

	"github.com/csiss/csiss/audio"
)

// chooseTags gives the song the tags of its mixture.
func (r *run) chooseTags(context.Context) error {
	if r.Embed == nil {
		return nil
	}
	if r.Embed.Tags = r.song.Tags; r.Embed.Tags == nil && r.forListeners {
		r.Embed.Tags = new(audio.Tags) // for the tag that outlives the stream when a tool drops it
	}
	return nil
}
