package packing

import (
	"context"
	"os"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/song"
)

// embedStream puts the stream and the tags into the carrier.
func (r *run) embedStream(context.Context) (err error) {
	if r.Embed == nil {
		return nil
	}
	name, tags := r.song.MixturePath, (*container.Tags)(r.Tags) // a copy keeps its own
	if !r.isCopied {
		name, tags = r.Embed.Name, (*container.Tags)(r.Embed.Tags).AfterGain(r.gain)
		song.TellOfDroppedTags(name, r.Embed.Format, r.notice)
	}
	r.packed, err = r.spool(func(file *os.File) error {
		return infile.Named(name, container.Copy(file, whole(r.carrier), whole(r.stream), tags))
	})
	return err
}
