package song

import (
	"context"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/decoder"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
)

// IsPacked tells whether a file has a stream inside.
func IsPacked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	found, err := container.Read(infile.InPlace(file))
	return err == nil && found.Stream != nil
}

// packedInput returns the packed song that was named as the only input, or nil.
func (e *Export) packedInput() *track {
	if e.folder != "" || len(e.stems()) > 0 {
		return nil
	}
	if packs := e.where(func(t *track) bool { return t.role == Pack }); len(packs) == 1 {
		return packs[0]
	}
	return nil
}

// unpack decodes a packed song's stems. Its audio is the mixture, unless the user has named a new master.
func (e *Export) unpack(ctx context.Context, packed *track, threads int, progress func(done float64)) (song Opened, err error) {
	stream, err := decoder.Open(ctx, packed.path)
	if err != nil {
		return song, err
	}
	e.opened = append(e.opened, stream)
	aligned, err := stream.Align(ctx, nil, decoder.Options{Threads: threads, Progress: progress, FollowMixture: true})
	if err != nil {
		return song, err
	}
	clips, err := e.decodeAll(ctx, stream, aligned)
	if err != nil {
		return song, err
	}
	master, embedded := e.master(), stream.EmbeddedAudio()
	if master != nil {
		if err := e.openClips(ctx, threads, progress); err != nil {
			return song, err
		}
		song.Mixture, song.Tags, song.IsMaster = master.clip, master.clip.Tags(), e.ForListeners || e.Mix == ""
		song.MixturePath = master.path
		packed.reason = "it is a packed song, whose stems are used"
	} else {
		whole := stream.Song()
		atRate, err := embedded.AtRate(whole.SampleRate)
		if err != nil {
			return song, err
		}
		song.Mixture = stretchOf(atRate, int64(math.Round(aligned.Delay())), whole.Frames)
		song.Tags, song.MixturePath, song.Stream = embedded.Tags(), packed.path, embedded.SideInfo()
		packed.reason = "it is a packed song, whose audio and stems are kept"
	}
	for i, stem := range stream.Stems() {
		if !stem.Residual { // it is found again, as what the mixture holds besides
			t := &track{name: stem.Name, path: packed.path, number: i + 1, clip: clips[i], source: clips[i], isGiven: true}
			t.settle(Stem, "it is the stem %q of the packed song", stem.Name)
			t.clip.Name, e.tracks = t.label(), append(e.tracks, t)
		}
	}
	return song, e.gatherStems(&song)
}

// decodeAll returns every source of a song, in a temporary file each.
func (e *Export) decodeAll(ctx context.Context, stream *decoder.Stream, aligned *decoder.Song) (clips []*audio.Clip, err error) {
	whole := stream.Song()
	files, writers := make([]*os.File, len(stream.Stems())), make([]*audio.Writer, len(stream.Stems()))
	for i := range files {
		if files[i], err = outfile.Temporary(); err != nil {
			return nil, fmt.Errorf("cannot make a temporary file (TMPDIR names the folder): %w", err)
		}
		e.opened = append(e.opened, files[i])
		if writers[i], err = audio.NewWriter(files[i], audio.Format{SampleRate: whole.SampleRate, Channels: whole.Channels, Frames: whole.Frames}); err != nil {
			return nil, err
		}
	}
	err = aligned.Sources(ctx, decoder.Range{}, func(sources [][][]float32) (err error) {
		for i := 0; i < len(sources) && err == nil; i++ {
			err = writers[i].Write(sources[i])
		}
		return err
	})
	for i := 0; i < len(files) && err == nil; i++ {
		var clip *audio.Clip
		if clip, err = readBack(ctx, writers[i], files[i]); err == nil {
			clips, e.opened = append(clips, clip), append(e.opened, clip)
		}
	}
	return clips, err
}

func readBack(ctx context.Context, writer *audio.Writer, file *os.File) (*audio.Clip, error) {
	if err := writer.Close(); err != nil {
		return nil, err
	}
	if _, err := file.Seek(0, io.SeekStart); err != nil {
		return nil, err
	}
	reader, err := audio.NewReader(ctx, "the temporary file", file)
	if err != nil {
		return nil, err
	}
	return reader.Clip()
}
