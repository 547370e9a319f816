package main

import (
	"context"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"github.com/csiss/csiss/audio"
	"github.com/csiss/csiss/encoder"
	"github.com/csiss/csiss/internal/dev/experiment"
	"github.com/csiss/csiss/internal/song"
	"github.com/csiss/csiss/metrics"
)

func init() { topics["equal-size"] = benchEqualSize }

// benchEqualSize sets a packed Opus song beside what people ship today: an Opus file for each stem.
// Song by song, those files together get the bytes of the packed one. Of our songs it takes those of four stems.
func benchEqualSize(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	songs = slices.DeleteFunc(songs, func(folder string) bool {
		files, err := song.List(folder)
		return env.Corpus == "" && err == nil && len(files.Stems) != 4
	})
	experiment.Head("file", "kbps in all", "solo, mean", "solo, worst song", "minus one, mean", "minus one, worst song", "whole song, mean", "whole song, worst song")
	for _, flags := range []string{"", "--mix-rate 96 --rate 24", "--rate 32", "--mix-rate 192 --rate 48"} {
		packed, err := equalSizeRow(ctx, env, songs, strings.TrimSpace("pack "+flags), withPack("song.opus", strings.Fields(flags)...))
		if err != nil {
			return err
		}
		if _, err := equalSizeRow(ctx, env, songs, "an Opus file for each stem", func(ctx context.Context, s tripSong) (int64, error) {
			return withOpus(packed[slices.Index(songs, s.folder)].kbps)(ctx, s)
		}); err != nil {
			return err
		}
	}
	return nil
}

func equalSizeRow(ctx context.Context, env experiment.Env, songs []string, name string, code codec) ([]trip, error) {
	var (
		lock               sync.Mutex
		solo, minus, whole []float64
	)
	trips, err := roundTrips(ctx, env, songs, func(ctx context.Context, s tripSong) (int64, error) {
		bytes, err := code(ctx, s)
		if err != nil {
			return 0, err
		}
		score, err := scoreSum(ctx, s)
		lock.Lock()
		defer lock.Unlock()
		whole = append(whole, score)
		return bytes, err
	}, "--perceptual")
	if err != nil {
		return nil, err
	}
	var kbps float64
	for _, t := range trips {
		kbps += t.kbps * float64(len(t.Stems)) / float64(len(trips))
		solo, minus = append(solo, twoF(t.Solo)), append(minus, twoF(t.MinusOne))
	}
	cells := []string{name, fmt.Sprintf("%.0f", kbps)}
	for _, scores := range [][]float64{solo, minus, whole} {
		cells = append(cells, scoreCells(scores)...)
	}
	experiment.Row(cells...)
	return trips, nil
}

// scoreCells returns two cells. It leaves out songs that have no score.
func scoreCells(scores []float64) []string {
	if scores = slices.DeleteFunc(scores, math.IsNaN); len(scores) == 0 {
		return []string{"-", "-"}
	}
	return []string{fmt.Sprintf("%.1f", meanOf(scores)), fmt.Sprintf("%.1f", slices.Min(scores))}
}

// withPack is csiss pack, to a file of the given name. The bytes are those of the whole file.
func withPack(name string, flags ...string) codec {
	return func(ctx context.Context, s tripSong) (int64, error) {
		file := filepath.Join(s.work, name)
		if _, err := experiment.Run(ctx, s.env.Command("csiss"), append([]string{"pack", "--threads", "1", s.folder, "-o", file}, flags...)...); err != nil {
			return 0, err
		}
		if _, err := experiment.Run(ctx, s.env.Command("csiss-dec"), "--threads", "1", "-o", s.decodedFolder, file); err != nil {
			return 0, err
		}
		return sizeOfFile(file)
	}
}

// scoreSum scores the sum of the decoded stems against that of the true ones.
func scoreSum(ctx context.Context, s tripSong) (float64, error) {
	var sums [2][]*audio.Clip
	for side := range sums {
		var stems encoder.Song
		for _, stem := range s.stems {
			clip, err := audio.OpenClip(ctx, []string{stem.Path, filepath.Join(s.decodedFolder, stem.Name+".wav")}[side])
			if err != nil {
				return 0, err
			}
			defer clip.Close()
			stems.Stems = append(stems.Stems, encoder.Stem{Name: stem.Name, Clip: clip})
		}
		mixer, err := encoder.NewMixer(ctx, stems)
		if err != nil {
			return 0, err
		}
		defer mixer.Close()
		sums[side] = []*audio.Clip{audio.NewClipAt(mixer.SampleRate, mixer.Channels, mixer.Frames, mixer.ReadAt)}
	}
	results, err := metrics.PerceptualEval(ctx, sums[0], sums[1], metrics.PerceptualOptions{Threads: 1})
	if err != nil {
		return 0, err
	}
	return results[0].Solo.TwoF, nil
}
