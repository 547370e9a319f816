package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/csiss/csiss/internal/dev/experiment"
)

func init() {
	topics["pack"] = benchPack
	topics["reading"] = benchReading
}

// benchPack scores the stems of each kind of lossy song against those of a FLAC file, by the 2f-model.
func benchPack(ctx context.Context, env experiment.Env) error {
	songs, err := env.Songs()
	if err != nil {
		return err
	}
	lossless, err := roundTrips(ctx, env, songs, withPack("song.flac"), "--perceptual")
	if err != nil {
		return err
	}
	experiment.Head("points against FLAC", "solo, mean", "solo, worst song", "minus one, mean", "minus one, worst song")
	for _, name := range []string{"song.m4a", "song.mp3", "song.opus"} {
		trips, err := roundTrips(ctx, env, songs, withPack(name), "--perceptual")
		if err != nil {
			return err
		}
		var solo, minus []float64
		for i, t := range trips {
			solo, minus = append(solo, twoF(t.Solo)-twoF(lossless[i].Solo)), append(minus, twoF(t.MinusOne)-twoF(lossless[i].MinusOne))
		}
		experiment.Row(slices.Concat([]string{name}, scoreCells(solo), scoreCells(minus))...)
	}
	return nil
}

// benchReading times what comes before an encode, on one thread: the search for bounces in
// a plain folder, and our MP3 decoder.
func benchReading(ctx context.Context, env experiment.Env) error {
	stems, err := env.LongStems(ctx)
	if err != nil {
		return err
	}
	folder := filepath.Join(env.Scratch, "reading")
	if err := os.Mkdir(folder, 0o777); err != nil {
		return err
	}
	defer os.RemoveAll(folder)
	mix, mp3, wav := filepath.Join(folder, "mix.wav"), filepath.Join(folder, "mix.mp3"), filepath.Join(folder, "decoded.wav")
	encode := func(flags ...string) []string {
		return append([]string{env.Command("csiss-enc"), "--threads", "1", "--force", "-o", filepath.Join(folder, "song.csiss"), filepath.Dir(stems[0])}, flags...)
	}
	for _, call := range [][]string{encode("--write-mix", mix), {"ffmpeg", "-v", "error", "-i", mix, "-b:a", "192k", "-compression_level", "7", mp3}} {
		if _, err := experiment.Run(ctx, call[0], call[1:]...); err != nil {
			return err
		}
	}
	experiment.Head("work", "CPU", "peer", "its CPU", "ratio")
	for _, pair := range []struct {
		work, peer   string
		runs         int
		ours, theirs []string
	}{
		{"cs on a plain folder", "the same with --no-guess", 21, encode(), encode("--no-guess")},
		{"MP3 to float WAV", "ffmpeg", 3, []string{env.Command("csiss"), "convert", "--force", "--depth", "float", mp3, "-o", wav},
			[]string{"ffmpeg", "-v", "error", "-y", "-threads", "1", "-i", mp3, "-c:a", "pcm_f32le", wav}},
	} {
		costs, err := experiment.Medians(ctx, pair.runs, pair.ours, pair.theirs)
		if err != nil {
			return err
		}
		ours, theirs := costs[0].CPUSeconds, costs[1].CPUSeconds
		experiment.Row(pair.work, fmt.Sprintf("%.3f s", ours), pair.peer, fmt.Sprintf("%.3f s", theirs), fmt.Sprintf("%.2f", ours/theirs))
	}
	return nil
}
