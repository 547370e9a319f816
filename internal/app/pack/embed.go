package pack

import (
	"context"
	"fmt"
	"io"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/song"
)

// prepareOutputs refuses, before the long work, audio that could not be written. It
// returns the mixture's own file if the stream can go into a copy of that, and else nil.
func (j *Job) prepareOutputs(ctx context.Context, opened song.Opened) (*os.File, error) {
	j.embedded.Tags = opened.Tags
	if j.forListeners && opened.Tags == nil {
		j.embedded.Tags = new(audio.Tags) // for the tag that outlives the stream when a tool drops it
	}
	check := func(file song.MixtureFile) error {
		file.Channels = channels(opened.Song)
		return infile.Named(file.Name, file.Check())
	}
	if j.WriteMix != "" {
		if err := check(j.plain); err != nil {
			return nil, err
		}
	}
	if !j.Embed {
		return nil, nil
	}
	if original := j.openOriginal(ctx, opened); original != nil {
		if j.MixRate != 0 {
			cli.Notice(opened.MixturePath + ": copied as it is, so --mix-rate does not apply")
		}
		return original, nil
	}
	return nil, check(j.embedded)
}

// openOriginal returns the mixture's file if it already is what the output should be.
func (j *Job) openOriginal(ctx context.Context, opened song.Opened) *os.File {
	// A lossless --mix loses nothing by being written anew, padded to its stems and with room for its peaks.
	if opened.MixturePath == "" || j.Depth != "" || !opened.IsMaster && !j.embedded.Container.Lossy() {
		return nil
	}
	if info, err := os.Stat(opened.MixturePath); err != nil || !info.Mode().IsRegular() {
		return nil
	}
	file, err := infile.Open(ctx, opened.MixturePath)
	if err != nil {
		return nil
	}
	if metadata, err := container.Read(infile.InPlace(file)); err != nil || string(metadata.Kind) != string(j.embedded.Container) ||
		!opened.IsMaster && !mixtureSpansStems(opened.Song) {
		file.Close()
		return nil
	}
	return file
}

func mixtureSpansStems(s encoder.Song) bool {
	for _, stem := range s.Stems {
		if stem.Clip.Seconds() > s.Mixture.Seconds() {
			return false
		}
	}
	return channels(s) == s.Mixture.Channels
}

// channels returns those of a song's stream.
func channels(s encoder.Song) (most int) {
	for _, stem := range s.Stems {
		most = max(most, stem.Clip.Channels)
	}
	if s.Mixture != nil {
		most = max(most, s.Mixture.Channels)
	}
	return most
}

// encodeEmbedded needs the whole stream first, since it goes ahead of the audio. The stream is
// made for the mixture before any lossy coding: that hides its own noise, which is not worth our bits.
func (j *Job) encodeEmbedded(ctx context.Context, w io.Writer, opened encoder.Song, original *os.File) (encoder.Result, error) {
	spool, err := outfile.Temporary()
	if err != nil {
		return encoder.Result{}, fmt.Errorf("embedding needs a temporary file (TMPDIR names the folder): %w", err)
	}
	defer spool.Close()
	result, err := j.encode(ctx, spool, opened)
	if err != nil {
		return result, err
	}
	stream := io.NewSectionReader(spool, 0, result.Bytes)
	if original != nil {
		return result, infile.Named(original.Name(), container.Copy(w, infile.InPlace(original), stream, nil))
	}
	j.embedded.SideInfo = stream
	return result, writeMixture(ctx, w, j.embedded, opened)
}

func writeMixture(ctx context.Context, w io.Writer, file song.MixtureFile, opened encoder.Song) error {
	progress := cli.NewProgress("writing the mixture")
	defer progress.Done()
	file.Progress = progress.Set
	return file.Write(ctx, w, opened)
}
