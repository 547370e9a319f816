package packing

import (
	"context"
	"io"
	"os"

	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/song"
)

// planMixture refuses, before the long work, audio that could not be written. If the
// stream can go into a copy of the mixture's own file, that becomes the carrier.
func (r *run) planMixture(ctx context.Context) error {
	check := func(file song.MixtureFile) error {
		file.Channels = r.channels()
		return infile.Named(file.Name, file.Check())
	}
	if r.WriteMix != nil {
		if err := check(*r.WriteMix); err != nil {
			return err
		}
	}
	if r.Embed == nil {
		return nil
	}
	original := r.openOriginal(ctx)
	if original == nil {
		return check(*r.Embed)
	}
	r.carrier, r.isCopied = original, true
	if r.Embed.BitRate != 0 {
		r.notice(r.song.MixturePath + ": copied as it is, so --mix-rate does not apply")
	}
	return nil
}

// openOriginal returns the mixture's file if it already is what the output should be.
func (r *run) openOriginal(ctx context.Context) *io.SectionReader {
	path, isLossy := r.song.MixturePath, r.Embed.Container.Lossy()
	// A lossless --mix loses nothing by being written anew, padded to its stems and with room for its peaks.
	if path == "" || !isLossy && !(r.Embed.FitDepth && (r.song.IsMaster || r.song.Stream != nil)) {
		return nil
	}
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := infile.Open(ctx, path)
	if err != nil {
		return nil
	}
	r.atEnd(func() { file.Close() })
	original := infile.InPlace(file)
	if len(container.ListTracks(original).Titles) > 1 { // such as a stem file
		if original, err = container.FirstTrack(original); err != nil {
			return nil
		}
	}
	if metadata, err := container.Read(original); err != nil || string(metadata.Kind) != string(r.Embed.Container) ||
		!r.song.IsMaster && !r.mixtureSpansStems() {
		return nil
	}
	return original
}

func (r *run) mixtureSpansStems() bool {
	for _, stem := range r.song.Stems {
		if stem.Clip.Seconds() > r.song.Mixture.Seconds() {
			return false
		}
	}
	return r.channels() == r.song.Mixture.Channels
}

// codeMixture writes the audio that will carry the stream, as yet without tags.
func (r *run) codeMixture(ctx context.Context) (err error) {
	if r.Embed == nil || r.isCopied {
		return nil
	}
	bare := *r.Embed
	bare.Tags = nil
	r.carrier, err = r.spool(func(file *os.File) (err error) {
		r.gain, err = bare.Write(ctx, file, r.song.Song)
		return err
	})
	return err
}

// writePlainMixture writes [Job.WriteMix].
func (r *run) writePlainMixture(ctx context.Context) error {
	if r.WriteMix == nil {
		return nil
	}
	_, err := r.WriteMix.Write(ctx, r.mixOut, r.song.Song)
	return err
}
