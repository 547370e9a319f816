package decode

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/internal/app/cli"
	"github.com/csiss/csiss/internal/files/container"
	"github.com/csiss/csiss/internal/files/infile"
	"github.com/csiss/csiss/internal/files/outfile"
	"github.com/csiss/csiss/internal/parallel"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/internal/song/group"
	"golang.org/x/sync/errgroup"
)

// stemFileRate is the kbps of each track in the files that are sold.
const stemFileRate = 256

// writeStemFile writes five tracks of stereo AAC: the master, which is the sum of all stems, and four stems.
func (j *job) writeStemFile(ctx context.Context) error {
	format := j.formatOf(j.stream.Song())
	if format.Channels > 2 {
		return fmt.Errorf("%s has %d channels, and a stem file is stereo; write its stems to a folder instead", j.input, format.Channels)
	}
	format.Container, format.Channels, format.BitRate = audio.M4A, 2, cmp.Or(format.BitRate, stemFileRate)
	if err := cmp.Or(j.set.Check(j.output), infile.Named(j.output, format.Check())); err != nil {
		return err
	}
	mixture, err := j.openMixture(ctx)
	if err != nil {
		return err
	}
	tags := j.tagsOf(mixture)
	if j.Options.Range.From > 0 || j.Options.Range.To > 0 {
		tags = tags.WithoutLoudness()
	}
	decks := chooseDecks(j.groups, j.stems(), tags.Stems())
	tracks := []group.Group{{}}
	var stems [container.StemCount]container.Stem
	for i, deck := range decks {
		j.tellOf(deck.Group)
		tracks, stems[i] = append(tracks, deck.Group), container.Stem{Name: deck.Name, Color: deck.color}
		tracks[0].Members = append(tracks[0].Members, deck.Members...)
	}
	song.TellOfDroppedTags(j.output, audio.Format{Container: audio.M4A, Tags: (*audio.Tags)(tags)}, cli.Notice)

	headroom, err := song.NewHeadroom(slices.Repeat([]audio.Format{format}, len(tracks)))
	if err != nil {
		return err
	}
	defer headroom.Close()
	err = j.decodeGroups(ctx, mixture, tracks, func(sums [][][]float32) error {
		for i, sum := range sums {
			if err := headroom.Write(i, [][]float32{sum[0], sum[len(sum)-1]}); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	coded, err := j.codeTracks(ctx, headroom, format.SampleRate)
	if err != nil {
		return err
	}
	file, err := j.set.Create(j.output)
	if err != nil {
		return err
	}
	headroom.Tell(file.Name()+" is", cli.Notice)
	return container.WriteStemFile(file, coded, stems, tags.AfterGain(float64(headroom.Gain())))
}

// codeTracks returns each track as an M4A file, which lasts as long as the job.
func (j *job) codeTracks(ctx context.Context, headroom *song.Headroom, sampleRate int) (coded [1 + container.StemCount]*io.SectionReader, err error) {
	if sampleRate != 48000 {
		sampleRate = 44100
	}
	progress := cli.NewProgress("writing the five tracks")
	defer progress.Done()
	encoders, ctx := errgroup.WithContext(ctx)
	encoders.SetLimit(parallel.Workers(j.Options.Threads))
	for i := range coded {
		file, err := outfile.Temporary()
		if err != nil {
			encoders.Wait()
			return coded, fmt.Errorf("cannot make a temporary file (TMPDIR names the folder): %w", err)
		}
		j.closers = append(j.closers, file)
		encoders.Go(func() error {
			if err := headroom.Replay(ctx, i, file, sampleRate); err != nil {
				return err
			}
			size, err := file.Seek(0, io.SeekEnd)
			coded[i] = io.NewSectionReader(file, 0, size)
			return err
		})
		progress.Set(float64(i) / float64(len(coded)))
	}
	err = encoders.Wait()
	return coded, err
}
